"""The files behind a path: one file, or those of a folder, a pattern or a zip. Nothing is unpacked to disk."""

import glob
import hashlib
import io
import os
import posixpath
import re
import stat
import zipfile
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from mec_gym.data import limits
from mec_gym.data.records import digest_of

ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
_NOT_DATA = re.compile(r"(?:^|/)(?:[._]|(?:readme|licen[cs]e|copying)[^/]*$)", re.IGNORECASE)
_LISTING_BYTES_PER_FILE = 250


@dataclass(frozen=True)
class Member:
    """One file's bytes."""

    name: str
    size: int
    open: Callable[[], IO[bytes]]

    @classmethod
    def of(cls, name: str, content: bytes) -> "Member":
        return cls(name, len(content), partial(io.BytesIO, content))

    def start(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def sha256(self) -> str:
        stream: Any
        with self.open() as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()


@dataclass(frozen=True)
class Source:
    """What is to be read."""

    path: str | None
    members: list[Member]
    version: Hashable
    """Changes when the content does."""
    whole: Member | None
    """The file or archive itself; None for a folder or a pattern."""
    left_out: tuple[str, ...] = ()

    def sha256(self) -> str:
        if self.whole is not None:
            return self.whole.sha256()
        return digest_of([(member.name, member.sha256()) for member in self.members])


@contextmanager
def source_at(path: str | os.PathLike[str]) -> Iterator[Source]:
    """A path that exists is taken as it stands; otherwise `*`, `?` and `[]` make it a pattern."""
    given = os.path.expanduser(path)
    if not os.path.lexists(given) and re.search(r"[*?[]", given):
        pattern = os.path.abspath(given)
        found = glob.iglob(given, recursive=True)
        yield _of_files(
            pattern, map(os.path.abspath, found), "no such file, and no file fits it as a pattern"
        )
        return
    resolved = os.path.realpath(given)
    status = os.stat(resolved)
    if stat.S_ISDIR(status.st_mode):
        yield _data_only(_of_files(resolved, _walk(resolved), "this is a folder without files"))
        return
    if not stat.S_ISREG(status.st_mode):
        raise ValueError("this is a pipe or device, not a file")
    whole = _on_disk(resolved, os.path.basename(resolved), status)
    check_size(whole.size, "the file has")
    source = Source(resolved, [whole], _version(status), whole)
    if whole.start(4) not in ZIP_MARKS:
        yield source
        return
    with whole.open() as stream, open_zip(stream) as archive:
        if "xl/workbook.xml" in archive.namelist():
            yield source
            return
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        members = [Member(each.filename, each.file_size, partial(archive.open, each)) for each in entries]
        yield _data_only(replace(source, members=members))


def open_zip(stream: IO[bytes]) -> zipfile.ZipFile:
    """An archive whose list of files passes every check. zipfile holds each file to its listed size."""
    stream.seek(max(stream.seek(0, io.SEEK_END) - (1 << 16) - 100, 0))
    tail = stream.read()
    for mark, size in ((b"PK\x06\x06", slice(40, 48)), (b"PK\x05\x06", slice(12, 16))):  # zip64, then plain
        if (at := tail.rfind(mark)) >= 0:  # the size of the list, known before the list is parsed
            _check_files(int.from_bytes(tail[at:][size], "little") // _LISTING_BYTES_PER_FILE)
            break
    archive = zipfile.ZipFile(stream)
    _check_files(len(archive.infolist()))
    check_size(sum(entry.file_size for entry in archive.infolist()), "unpacked, the zip has")
    for entry in archive.infolist():
        if re.search(r"^[/\\]|^[A-Za-z]:|(?:^|[/\\])\.\.(?:[/\\]|$)", entry.filename):
            raise ValueError(f"the zip names a path outside itself: {entry.filename!r:.80}")
        if entry.flag_bits & 1 or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError(f"{entry.filename!r:.80} is encrypted, or not packed with deflate; unpack it")
    return archive


def check_size(size: int, what: str) -> None:
    """Refuse content that is too large."""
    if size > limits.MAX_BYTES:
        raise ValueError(f"{what} {size:,} bytes, over the limit of {limits.MAX_BYTES:,}")


def _check_files(count: int) -> None:
    if count > limits.MAX_FILES:
        raise ValueError(f"this is over the limit of {limits.MAX_FILES:,} files")


def _walk(folder: str) -> Iterator[str]:
    def refuse(error: OSError) -> None:
        raise error

    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith(".")]
        yield from (os.path.join(parent, name) for name in names)


def _of_files(path: str, found: Iterable[str], if_none: str) -> Source:
    files = {}
    for count, name in enumerate(found, 1):
        _check_files(count)
        if stat.S_ISREG((status := os.stat(name)).st_mode):
            files[name] = status
    if not files:
        raise ValueError(if_none)
    root = path if os.path.isdir(path) else os.path.commonpath([os.path.dirname(name) for name in files])
    members = [_on_disk(name, Path(name).relative_to(root).as_posix(), files[name]) for name in files]
    version = digest_of(sorted((name, _version(status)) for name, status in files.items()))
    return Source(path, sorted(members, key=lambda member: member.name), version, None)


def _data_only(source: Source) -> Source:
    """The files of the commonest type, named from the folder that they share."""
    members = [member for member in source.members if not _NOT_DATA.search(member.name)]
    if not members:
        raise ValueError("this is a folder or zip without data files")
    types = {each.name: PurePosixPath(each.name.lower().removesuffix(".gz")).suffix for each in members}
    types = {name: "" if suffix[1:].isdigit() else suffix for name, suffix in types.items()}  # as in car.7
    usual = Counter(sorted(types.values())).most_common(1)[0][0]
    folder = posixpath.commonpath([posixpath.dirname(name) for name in types if types[name] == usual])
    shared = len(folder) + bool(folder)
    kept = [replace(each, name=each.name[shared:]) for each in members if types[each.name] == usual]
    left_out = tuple(sorted(name for name, suffix in types.items() if suffix != usual))
    return replace(source, members=sorted(kept, key=lambda member: member.name), left_out=left_out)


def _on_disk(path: str, name: str, status: os.stat_result) -> Member:
    return Member(name, status.st_size, lambda: open(path, "rb"))


def _version(status: os.stat_result) -> tuple[int, ...]:
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns
