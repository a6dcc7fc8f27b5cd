"""A trace from many files, within the limits of one."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mec_gym.data.errors import EmptyError
from mec_gym.data.files.converted import as_text
from mec_gym.data.files.members import Member, check_size
from mec_gym.data.files.text import TextFile, check_count
from mec_gym.data.formats.choice import parse
from mec_gym.data.geometry.assemble import Recording
from mec_gym.data.geometry.joining import join
from mec_gym.data.options import Options
from mec_gym.data.tables.layouts import LAYOUTS

_FEWER = "; choose fewer files with a pattern such as folder/1*.txt"


def read_folder(members: list[Member], options: Options) -> tuple[TextFile, Recording]:
    """The joined samples, and a stand-in for a file that holds what was noted."""
    whole = TextFile(Member.of("", b""), options)
    parts, notes, count = list[tuple[str, Recording]](), defaultdict[str, list[str]](list), 0
    for file in _surveyed(members, options):
        name, file.one_of_many = file.member.name, True
        if parts and parts[0][1].format in LAYOUTS:  # one odd first row must not change the layout
            file.options = file.options.model_copy(update={"format": parts[0][1].format})
        with _naming(name), suppress(EmptyError), file.own_words():
            part = parse("trace", file)
            if not isinstance(part, Recording):
                raise ValueError("this has no times, or scripts a whole scenario; give that file alone")
            parts.append((name, part))
            check_count(count := count + len(part.samples.time_s))
            whole.columns, whole.units, whole.container = file.columns, file.units, file.container
            whole.options, whole.encoding = file.options, file.encoding
            for note in file.notes(part.samples.names, skipped=False):
                notes[re.sub(r"[\d,.]+|'.*?'", "", note)].append(f"{name}: {note}")
        whole.details["skipped_rows"] = whole.details.get("skipped_rows", 0) + len(file.skipped)
    if not parts:
        raise ValueError("every file is empty")
    whole.warnings = [
        first + f" (and the like in {len(more):,} more files)" * bool(more) for first, *more in notes.values()
    ]
    if len(parts) < len(members):
        whole.warnings.append(f"files without rows were left out: {len(members) - len(parts)}")
    if skipped := whole.details.pop("skipped_rows"):
        whole.warnings.append(f"bad rows were skipped: {skipped}")
        whole.details["skipped_rows"] = skipped
    whole.details["files"] = len(parts)
    return whole, join(parts, whole.warnings)


def _surveyed(members: list[Member], options: Options) -> Iterator[TextFile]:
    """The files that are not empty, once all have been measured."""
    files, size, rows = [], 0, 0
    with _naming("", _FEWER):
        check_size(sum(member.size for member in members), "the files have")
    for member in members:
        with _naming(member.name), suppress(EmptyError):
            file = as_text(member, options)
            size, rows = size + file.survey.size, rows + file.survey.rows
            file.forget_head()
            files.append(file)
        with _naming("", _FEWER):
            check_size(size, "unpacked, the files reach")
            check_count(rows)
    files.reverse()
    while files:
        yield files.pop()


@contextmanager
def _naming(name: str, advice: str = "") -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name and name + ': '}{error}{advice}") from None
