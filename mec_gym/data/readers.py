"""The public readers: find the files, parse each source once per process, and say where it came from."""

import gzip
import os
import warnings
import zipfile
import zlib
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias, cast

from mec_gym.data.files.converted import as_text, table_file
from mec_gym.data.files.frames import csv_of, is_frame
from mec_gym.data.files.members import Member, Source, source_at
from mec_gym.data.files.text import TextFile
from mec_gym.data.formats.choice import parse
from mec_gym.data.formats.folders import read_folder
from mec_gym.data.geometry.assemble import Recording, assemble_trace
from mec_gym.data.geometry.cropping import crop
from mec_gym.data.options import Options, parse_options
from mec_gym.data.records import Irradiance, Record, Sites, Trace

if TYPE_CHECKING:
    import pandas as pd

Readable: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | pd.Series"
CACHED_FILES = 16

_RECENT: dict[Hashable, Record] = {}


def read_sites(path: Readable, /, **options: Any) -> Sites:
    """Read base-station sites from a table, GeoJSON or a DataFrame, in metres or latitude and longitude.

    Options, for what the file leaves open: the columns `id`, `x`, `y`, `latitude` and `longitude` (by name,
    or number from 1), `units`, `missing`, `sheet`, `encoding`, `delimiter` and `decimal`. `region` crops.
    Raises ValueError, naming the line or the option that would help.
    """
    return cast(Sites, _read_and_warn("sites", path, options))


def read_trace(path: Readable, /, **options: Any) -> Trace:
    """Read a trace from a file, a DataFrame, or a folder, pattern or zip of files.

    Options are those of `read_sites`, the columns `time` and `date`, and `time_unit`, `day_first`,
    `frame_rate`, `duplicates` and `format`. `region`, `time_span` and `max_gap_s` crop.
    Raises ValueError, naming the line or the option that would help.
    """
    return cast(Trace, _read_and_warn("trace", path, options))


def read_irradiance(path: Readable, /, **options: Any) -> Irradiance:
    """Read global horizontal irradiance from a weather file, a table, a DataFrame or a Series.

    Options: the columns `ghi`, `time` and `date` (by name, or number from 1), `ghi_unit`, `time_unit`,
    `day_first`, `missing`, `format`, `sheet`, `encoding`, `delimiter` and `decimal`. `time_span` crops.
    Raises ValueError, naming the line or the option that would help.
    """
    return cast(Irradiance, _read_and_warn("irradiance", path, options))


def read_quietly(kind: str, path: Readable, given: Mapping[str, Any]) -> Record:
    """Read a source, leaving its warnings in the record's origin."""
    options = parse_options(kind, given)
    with opened(path) as source:
        key = (kind, source.path, source.version, options)
        record = _RECENT.pop(key, None) or _read(kind, source, options, getattr(path, "shape", None))
    _RECENT[key] = record
    for stale in list(_RECENT)[:-CACHED_FILES]:
        _RECENT.pop(stale, None)
    return record


@contextmanager
def opened(path: Readable) -> Iterator[Source]:
    """What is at a path; whatever is wrong with it becomes a ValueError that starts with the path."""
    if not (is_frame(path) or isinstance(path, str | os.PathLike)):
        raise ValueError(f"expected the path of a file, or a DataFrame, got {path!r:.60}")
    name = _name(path)
    try:
        if is_frame(path):
            table = Member.of("", csv_of(path))
            yield Source(None, [table], table.sha256(), table)
        else:
            with source_at(path) as source:
                yield source
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ValueError(f"{name}: the packed file is damaged or cut short ({error})") from None
    except (zipfile.BadZipFile, NotImplementedError) as error:
        raise ValueError(f"{name}: the zip or spreadsheet is damaged or cut short ({error!s:.200})") from None
    except OSError as error:
        inner = f" ({error.filename})" * (os.path.isdir(name) and bool(error.filename))
        raise ValueError(f"{name}: {(error.strerror or str(error)).lower()}{inner}") from None
    except UnicodeError as error:
        raise ValueError(f"{name}: the text cannot be decoded ({error}); pass encoding=") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error


def only_file(source: Source, options: Options) -> TextFile:
    """The text of a source that is one file or a DataFrame."""
    member = source.members[0]
    if source.path is None:
        return table_file("", member.start(member.size), options, "dataframe", ("row", -2))
    return as_text(member, options)


def _name(path: Any) -> str:
    return f"the {type(path).__name__}" if is_frame(path) else str(path)


def _read_and_warn(kind: str, path: Readable, options: Mapping[str, Any]) -> Record:
    record = read_quietly(kind, path, options)
    for note in record.origin.warnings:
        warnings.warn(f"{_name(path)}: {note}", stacklevel=3)
    return record


def _read(kind: str, source: Source, options: Options, shape: tuple[int, ...] | None) -> Record:
    if len(source.members) > 1 and kind != "trace":
        names = ", ".join(member.name for member in source.members[:5])
        raise ValueError(
            f"a folder, pattern or zip of several files ({names:.200}) is a trace; give one file"
        )
    found: Record | Recording
    if len(source.members) > 1:
        file, found = read_folder(source.members, options)
    else:
        file = only_file(source, options)
        with file.own_words():
            found = parse(kind, file)
    with file.own_words():
        record = assemble_trace(file, found) if isinstance(found, Recording) else found
    record, later_s = crop(record, options, file.start)
    details, notes = record.origin.details, record.origin.warnings
    if file.start is not None:
        details["start"] = file.start.label(later_s)
        if isinstance(record, Irradiance):
            details["peak_at"] = file.start.label(later_s + record.time_s[record.ghi_w_per_m2.argmax()])
    if shape is not None:
        details["shape"] = list(shape)
    if others := source.left_out:
        notes += (
            f"files of another type were left out: {len(others)}, such as {others[0]}; choose with a pattern",
        )
    recorded = options.model_dump(mode="json", exclude_none=True)
    origin = replace(
        record.origin, path=source.path, sha256=source.sha256(), options=recorded, warnings=notes
    )
    return replace(record, origin=origin)
