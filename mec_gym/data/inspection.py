"""What a file holds, for `mec-gym inspect`."""

import copy
from typing import Any

from mec_gym.data.files.text import TextFile
from mec_gym.data.formats.choice import syntax
from mec_gym.data.formats.solar import tilted
from mec_gym.data.geometry.projection import extent_m
from mec_gym.data.options import KINDS, parse_options
from mec_gym.data.readers import Readable, only_file, opened, read_quietly
from mec_gym.data.records import Irradiance, Record, Sites, Trace
from mec_gym.data.tables.content import has_repeats, times_held
from mec_gym.data.tables.header import find_table, missing_columns, names_columns
from mec_gym.data.tables.headings import candidates
from mec_gym.data.tables.layouts import LAYOUTS, layout_table
from mec_gym.data.tables.table import Table


def inspect_file(path: Readable, /, kind: str | None = None, **options: Any) -> dict[str, Any]:
    """Read a file, a folder or a DataFrame and say what was taken from it, as JSON-able values.

    `kind` is "sites", "trace" or "irradiance", and by default follows from the content; positions
    without times count as sites. The options are those of that kind's reader.
    """
    if kind is None:
        parsed = parse_options(None, options)
        with opened(path) as source:
            kind = "trace" if len(source.members) > 1 else _kind(only_file(source, parsed))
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
    if options.ghi or options.ghi_unit or options.format == "surfrad" or file.container == "pvgis-json":
        return "irradiance"
    if syntax(file) != "csv" or options.duplicates or options.frame_rate or options.max_gap_s:
        return "trace"
    solar = find_table(file, want_ghi=True)
    if solar is not None and (solar.named or (options.missing and len(solar.headings) == 2)):
        return "irradiance"
    if options.format:
        return "trace"
    table = find_table(file, want_ghi=False)
    unread = table is None or not (names_columns(table) or options.x or options.latitude)
    if unread and (known := layout_table(file, None)):
        return LAYOUTS[known.layout].kind
    if table is None and tilted(file):
        return "irradiance"
    if table is None:
        with file.own_words():
            advice = "give them by name or number, as x= and y=, latitude= and longitude=, or ghi="
            raise missing_columns(file, "a position or GHI", advice)
    timed = any(
        candidates(role, table.headings, options) for role in ("time", "date", "hour", "second", "frame")
    )
    return "trace" if (timed or _moves(table)) and not _lists_sites(table) else "sites"


def _moves(table: Table) -> bool:
    """Whether times that no name announces belong to a trace, as they do unless every id is new."""
    held = set(times_held(table, ()).values())
    ids = candidates("id", table.headings, table.file.options)
    return bool(held) and (has_repeats(table, ids[0]) if ids else held != {"date"})


def _lists_sites(table: Table) -> bool:
    """Whether the ids are those of sites, so that a column of dates is a detail, or the rows are sessions."""
    site_words = {"site", "server", "station", "basestation", "tower", "cell"}
    words = {word for heading in table.headings for word in heading.words}
    options = table.file.options
    if {"start", "end", "time"} <= words and not options.time:
        return True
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
