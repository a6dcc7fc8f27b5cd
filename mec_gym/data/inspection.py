"""What a file holds, for `mec-gym inspect`."""

import copy
from typing import Any

from mec_gym.data.geometry.projection import extent_m
from mec_gym.data.options import KINDS, parse_options
from mec_gym.data.readers import FilePath, opened, read_quietly, trace_format
from mec_gym.data.records import Irradiance, Record, Sites, Trace
from mec_gym.data.tables.headings import candidates
from mec_gym.data.tables.table import Table, find_table
from mec_gym.data.tables.text import TextFile


def inspect_file(path: FilePath, /, kind: str | None = None, **options: Any) -> dict[str, Any]:
    """Read a file and say what was taken from it, as JSON-able values.

    `kind` is "sites", "trace" or "irradiance", and by default follows from the content; positions
    without times count as sites. The options are those of that kind's reader.
    """
    if kind is None:
        with opened(path, parse_options(None, options)) as file:
            kind = _kind(file)
    elif kind not in KINDS:
        raise ValueError(f"kind={kind!r} must be one of {', '.join(KINDS)}")
    record = read_quietly(kind, path, options)
    origin = record.origin
    return {
        "kind": kind,
        "format": origin.format,
        **_facts(record),
        **copy.deepcopy(origin.details),
        "columns": dict(origin.columns),
        "units": dict(origin.units),
        "sha256": origin.sha256,
        "warnings": list(origin.warnings),
    }


def _kind(file: TextFile) -> str:
    options = file.options
    if options.ghi or options.ghi_unit or options.missing:
        return "irradiance"
    if trace_format(file) != "csv" or options.format or options.duplicates:
        return "trace"
    solar = find_table(file, want_ghi=True)
    if solar is not None and solar.named:
        return "irradiance"
    table = find_table(file, want_ghi=False)
    if table is None:
        raise ValueError(
            "this is not a known trace format, and no header names a position or GHI "
            f"(the file starts {file.head.strip().splitlines()[0][:100]!r}); "
            "give the columns by name or number with x= and y=, latitude= and longitude=, or ghi="
        )
    timed = any(candidates(role, table.headings, options) for role in ("time", "date", "hour", "second"))
    return "trace" if timed and not _lists_sites(table) else "sites"


def _lists_sites(table: Table) -> bool:
    """Whether the ids are those of sites, so that a column of dates is no more than a detail."""
    site_words = {"site", "server", "station", "basestation", "tower"}
    words = {word for heading in table.headings for word in heading.words}
    options = table.file.options
    return not (
        options.time or options.date or site_words.isdisjoint(words) or words & {"time", "timestamp", "t"}
    )


def _facts(record: Record) -> dict[str, Any]:
    if isinstance(record, Irradiance):
        return {
            "count": len(record.time_s),
            "duration_s": record.duration_s,
            "extent_m": None,
            "peak_ghi_w_per_m2": float(record.ghi_w_per_m2.max()),
            "mean_ghi_w_per_m2": float(record.ghi_w_per_m2.mean()),
        }
    assert isinstance(record, Sites | Trace)
    axes = ("longitude", "latitude") if record.degrees else ("x_m", "y_m")
    facts: dict[str, Any] = {
        "count": len(record.ids),
        "duration_s": record.duration_s if isinstance(record, Trace) else None,
        "extent_m": list(extent_m(record.xy, record.degrees)),
        "first": {"id": record.ids[0], **dict(zip(axes, record.xy[0].tolist(), strict=True))},
    }
    if isinstance(record, Trace):
        facts["positions"] = len(record.time_s)
        facts["enter_late"] = int((record.time_s[record.offsets[:-1]] > 0).sum())
        facts["leave_early"] = int((record.time_s[record.offsets[1:] - 1] < record.duration_s).sum())
    return facts
