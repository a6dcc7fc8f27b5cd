"""Sites and traces in tables."""

import numpy as np

from mec_gym.data.errors import EmptyError
from mec_gym.data.files.text import TextFile
from mec_gym.data.formats.points import open_positions, read_paths, read_positions
from mec_gym.data.formats.sumo import is_sumo_table, recording_from_sumo_table
from mec_gym.data.geometry.assemble import Recording, assemble_still
from mec_gym.data.geometry.tracks import Samples, number_names, row_ids
from mec_gym.data.geometry.units import could_be_degrees, settle_units, warn_of_strays
from mec_gym.data.records import Floats, Ints, Sites, Trace
from mec_gym.data.tables.cells import Cells, labels
from mec_gym.data.tables.clocks import named_time_columns, time_columns, warn_of_unused_times
from mec_gym.data.tables.content import has_repeats, ids_held, repeats, times_held
from mec_gym.data.tables.table import Table
from mec_gym.data.tables.times import read_times

PATH_STEP_S = 15.0
"""Between the points of a trip in the Porto taxi data."""


def sites_from_table(file: TextFile) -> Sites:
    """A list of sites, or a log of visits to them."""
    table, axes = open_positions(file, "sites")
    columns = table.column("site", "id") | axes
    cells = table.read(columns)
    xy, lines, degrees = _still_positions(table, axes, cells)
    timed = [k for k, form in times_held(table, columns.values()).items() if form != "date"]
    first = np.sort(np.unique(xy, axis=0, return_index=True)[1]) if timed else np.arange(len(xy))
    if "id" not in cells and len(first) < len(xy):
        file.warnings.append(
            f"this is a log with times and no site ids, so its {len(xy):,} rows were taken as {len(first):,} "
            "sites, one per distinct position"
        )
        xy, lines = xy[first], lines[first]
    elif timed:
        file.warnings.append(f"the times in {table.listed(timed)} are not used, since sites stand still")
    ids = _ids(cells, len(xy))
    if repeat := _repeated_id(ids, cells):
        if any(heading.key in ("time", "timestamp", "t", "timesteptime") for heading in table.headings):
            raise ValueError(f"{repeat} and there is a time column: this is a trace, not a list of sites")
        file.warnings.append(f"{repeat}; each row counts as a site")
    warn_of_strays(file, xy, lines, degrees)
    return Sites(ids, xy, degrees, origin=file.origin("csv", ids))


def trace_from_table(file: TextFile) -> Recording | Trace:
    """A table of id, time and position, or without times a list of devices that stand still."""
    table, axes = open_positions(file, "trace")
    if "x" in axes and is_sumo_table(table):
        return recording_from_sumo_table(table, axes)
    columns = table.column("id") | axes
    clock = {} if _stands_still(table, columns) else time_columns(table, columns.values())
    if not clock:
        return _still_trace(table, axes, columns)
    columns = table.column("id") | _likely_id(table, columns | clock) | clock | axes
    cells = table.read(columns)
    lines = cells[next(iter(axes))].lines
    numeric = [cells[role] for role in ("x", "y", "longitude", "latitude", "time") if role in cells]
    mark = table.decimal(numeric, "latitude" in axes)
    times = read_times(table, clock, cells, mark)
    names, device = number_names(labels(cells["id"]) if "id" in cells else ["0"] * len(lines))
    if "path" in axes:
        samples, unit = _trips(file, cells["path"], names, device, times.seconds), "degrees"
    else:
        xy, stated = read_positions(table, axes, cells, mark)
        samples, unit = Samples(_whole(names), device, times.seconds, xy, lines), stated or ""
    spare = [] if table.layout else _unused_names(table, columns)
    if spare:
        _warn_of_unused(table, columns, spare)
    return Recording(table.layout or "csv", samples, unit or None, times, "id" in cells, bool(spare))


def _stands_still(table: Table, columns: dict[str, int]) -> bool:
    """Whether times that no name announces are a mere detail, such as the day on which each was installed."""
    if table.file.one_of_many or named_time_columns(table):
        return False
    held = list(times_held(table, columns.values()).values())
    if held and "id" in columns:
        return not has_repeats(table, columns["id"])
    return not ids_held(table, columns.values()) and (held == ["date"] or held.count("moment") > 1)


def _likely_id(table: Table, columns: dict[str, int]) -> dict[str, int]:
    """Failing the usual names, the only column that is named like an id, unless it numbers the rows."""
    found = [] if "id" in columns else ids_held(table, columns.values())
    return {"id": found[0]} if len(found) == 1 and has_repeats(table, found[0]) else {}


def _trips(file: TextFile, paths: Cells, names: list[str], device: Ints, start_s: Floats) -> Samples:
    xy, rows = read_paths(paths)
    if not len(rows):
        raise EmptyError("every trip is empty")
    if empty := len(start_s) - len(np.unique(rows)):
        file.warnings.append(f"trips without a point were left out: {empty}")
    time_s = start_s[rows] + PATH_STEP_S * (np.arange(len(rows)) - np.searchsorted(rows, rows))
    used, owner = np.unique(device[rows], return_inverse=True)
    return Samples([names[k] for k in used], owner, time_s, xy, paths.lines[rows])


def _still_trace(table: Table, axes: dict[str, int], columns: dict[str, int]) -> Trace:
    cells = table.read(columns)
    xy, lines, degrees = _still_positions(table, axes, cells)
    ids, spare = _ids(cells, len(xy)), _unused_names(table, columns)
    frames = table.column("frame")
    advice = "name it with time=" if spare else "add one"
    advice = f"{table.listed(frames.values())} counts frames, so pass frame_rate=" if frames else advice
    if repeat := _repeated_id(ids, cells):
        raise ValueError(f"{repeat}, but no column of times was found; {advice}")
    if timed := times_held(table, columns.values()):
        table.file.warnings.append(
            f"the times in {table.listed(timed)} are not used, so each row is a device that stands still; "
            "if the devices move, pass time="
        )
    elif spare and "id" not in cells:
        advice = advice if frames else f"if it is among {', '.join(spare):.200}, pass time="
        table.file.warnings.append(
            f"no time column was found, so each row is a device that stands still; {advice}"
        )
    return assemble_still(table.file, "csv", ids, xy, lines, degrees)


def _still_positions(
    table: Table, axes: dict[str, int], cells: dict[str, Cells]
) -> tuple[Floats, Ints, bool]:
    file, lines = table.file, cells[next(iter(axes))].lines
    mark = table.decimal([cells[role] for role in axes if role != "point"], "latitude" in axes)
    xy, unit = read_positions(table, axes, cells, mark)
    xy, degrees = settle_units(file, xy, lines, unit)
    unnamed = not table.named and "x" in axes and file.options.x is None
    if degrees and unnamed and could_be_degrees(xy[:, ::-1]).all():
        raise ValueError(
            "without a header, either column may be the latitude; "
            "pass latitude=1, longitude=2 or latitude=2, longitude=1"
        )
    return xy, lines, degrees


def _unused_names(table: Table, columns: dict[str, int]) -> list[str]:
    return [item.text for k, item in enumerate(table.headings) if item.text and k not in columns.values()]


def _warn_of_unused(table: Table, columns: dict[str, int], spare: list[str]) -> None:
    file = table.file
    others = [k for k in ids_held(table, columns.values()) if repeats(table, k)]
    if "id" not in columns and (others or not file.one_of_many):
        file.warnings.append(
            f"no id column was found, so all rows are one device; if it is among {', '.join(spare):.200}, pass id="
        )
    elif others and file.options.id is None:
        file.warnings.append(
            f"devices are told apart by {table.listed([columns['id']])}, not by {table.listed(others)}; "
            "choose with id="
        )
    warn_of_unused_times(table, columns)


def _ids(cells: dict[str, Cells], count: int) -> tuple[str, ...]:
    if "id" not in cells:
        return row_ids(count)
    return tuple(_whole([name or f"row {row}" for row, name in enumerate(cells["id"].text)]))


def _whole(names: list[str]) -> list[str]:
    """Undo the 7.0 that a table of floats makes of the id 7."""
    floats = all(name.endswith(".0") and name[:-2].isdigit() for name in names)
    return [name[:-2] for name in names] if floats else names


def _repeated_id(ids: tuple[str, ...], cells: dict[str, Cells]) -> str:
    first_row: dict[str, int] = {}
    for row, name in enumerate(ids):
        if (first := first_row.setdefault(name, row)) != row:
            return f"lines {cells['id'].lines[first]} and {cells['id'].lines[row]} share the id {name!r:.60}"
    return ""
