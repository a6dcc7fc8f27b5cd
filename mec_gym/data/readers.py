"""The public readers: tell the format from the content, and parse each file once per process."""

import gzip
import os
import stat
import warnings
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, cast

from mec_gym.data.formats.gpx import trace_from_gpx
from mec_gym.data.formats.markup import is_xml, root_name
from mec_gym.data.formats.positions import sites_from_table, trace_from_table
from mec_gym.data.formats.solar import irradiance_from_table
from mec_gym.data.formats.sumo import trace_from_fcd
from mec_gym.data.formats.waypoints import is_bonnmotion, is_ns2, trace_from_bonnmotion, trace_from_ns2
from mec_gym.data.options import COLUMN_ROLES, Options, parse_options
from mec_gym.data.records import Irradiance, Record, Sites, Trace
from mec_gym.data.tables.text import TextFile

FilePath = str | os.PathLike[str]
CACHED_FILES = 16


def read_sites(path: FilePath, /, **options: Any) -> Sites:
    """Read base-station sites from a CSV file, in metres or latitude and longitude.

    Options, for what the file leaves open: the columns `id`, `x`, `y`, `latitude` and `longitude`
    (by name, or number from 1), `units`, `encoding`, `delimiter` and `decimal`.
    Raises ValueError, naming the line or the option that would help.
    """
    return cast(Sites, _read_and_warn("sites", path, options))


def read_trace(path: FilePath, /, **options: Any) -> Trace:
    """Read a trace: SUMO floating-car data, ns-2, BonnMotion, GPX, or a CSV file with or without times.

    Options are those of `read_sites`, the columns `time` and `date`, and `time_unit`, `day_first`,
    `duplicates` and `format`. Raises ValueError, naming the line or the option that would help.
    """
    return cast(Trace, _read_and_warn("trace", path, options))


def read_irradiance(path: FilePath, /, **options: Any) -> Irradiance:
    """Read global horizontal irradiance from TMY3, NSRDB, or a CSV file of time and GHI.

    Options: the columns `ghi`, `time` and `date` (by name, or number from 1), `ghi_unit`, `time_unit`,
    `day_first`, `missing`, `encoding`, `delimiter` and `decimal`.
    Raises ValueError, naming the line or the option that would help.
    """
    return cast(Irradiance, _read_and_warn("irradiance", path, options))


def read_quietly(kind: str, path: FilePath, options: Mapping[str, Any]) -> Record:
    """Read a file, leaving its warnings in the record's origin."""
    with opened(path, parse_options(kind, options)) as file:
        status = file.path.stat()
        return _parse(kind, file.path, file.options, (status.st_size, status.st_mtime_ns, status.st_ctime_ns))


@contextmanager
def opened(path: FilePath, options: Options) -> Iterator[TextFile]:
    """The file at a path; whatever is wrong with it becomes a ValueError that starts with the path."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"expected the path of a file, got {path!r:.60}")
    try:
        resolved = Path(os.path.realpath(os.path.expanduser(path)))
        mode = resolved.stat().st_mode
        if not stat.S_ISREG(mode):
            raise ValueError(
                f"this is {'a folder' if stat.S_ISDIR(mode) else 'a pipe or device'}, not a file"
            )
        yield TextFile(resolved, options)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ValueError(f"{path}: the gzip file is damaged or cut short ({error})") from None
    except OSError as error:
        raise ValueError(f"{path}: {(error.strerror or str(error)).lower()}") from None
    except UnicodeError as error:
        raise ValueError(f"{path}: the text cannot be decoded ({error}); pass encoding=") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


def trace_format(file: TextFile) -> str:
    """One of "xml", "ns-2", "bonnmotion" and "csv"."""
    if file.options.format is not None:
        return file.options.format
    if is_xml(file):
        return "xml"
    if is_ns2(file):
        return "ns-2"
    names_columns = any(getattr(file.options, role) is not None for role in COLUMN_ROLES)
    return "bonnmotion" if not names_columns and is_bonnmotion(file) else "csv"


def _read_and_warn(kind: str, path: FilePath, options: Mapping[str, Any]) -> Record:
    record = read_quietly(kind, path, options)
    for note in record.origin.warnings:
        warnings.warn(f"{path}: {note}", stacklevel=3)
    return record


@lru_cache(maxsize=CACHED_FILES)
def _parse(kind: str, path: Path, options: Options, version: tuple[int, ...]) -> Record:
    """`version` is only there to make a changed file miss the cache."""
    file = TextFile(path, options)
    found = trace_format(file)
    if kind == "trace":
        readers = {"xml": _trace_from_xml, "ns-2": trace_from_ns2, "bonnmotion": trace_from_bonnmotion}
        return readers.get(found, trace_from_table)(file)
    if found in ("xml", "ns-2"):
        raise ValueError(
            f"this is {'XML' if found == 'xml' else 'an ns-2 trace'}, but {kind} must be a CSV table"
        )
    return sites_from_table(file) if kind == "sites" else irradiance_from_table(file)


def _trace_from_xml(file: TextFile) -> Trace:
    root = root_name(file)
    if root == "gpx":
        return trace_from_gpx(file)
    if root == "fcd-export":
        return trace_from_fcd(file)
    raise ValueError(f"XML with the root <{root:.40}> is not a trace; expected <gpx>, or SUMO's <fcd-export>")
