"""Sites and traces in tables, SUMO's CSV among them."""

import numpy as np

from mec_gym.data.formats.sumo import distinct_names
from mec_gym.data.geometry.assemble import assemble_still, assemble_trace
from mec_gym.data.geometry.tracks import Samples, number_names, row_ids
from mec_gym.data.geometry.units import could_be_degrees, settle_units, warn_of_strays
from mec_gym.data.records import Floats, Sites, Trace
from mec_gym.data.tables.cells import Cells, numbers
from mec_gym.data.tables.headings import LENGTH_UNITS, UNITS, position_roles
from mec_gym.data.tables.table import Table, find_table, missing_columns
from mec_gym.data.tables.text import TextFile
from mec_gym.data.tables.times import read_times, time_columns


def sites_from_table(file: TextFile) -> Sites:
    """A list of sites."""
    table, axes = _open(file, "x=2, y=3 or latitude=2, longitude=3")
    cells = table.read(_column(table, "site", "id") | axes)
    xy, degrees = _still_positions(table, axes, cells)
    lines = cells[next(iter(axes))].lines
    ids = _ids(cells, len(xy))
    if repeat := _repeated_id(ids, cells):
        if any(heading.key in ("time", "timestamp", "t", "timesteptime") for heading in table.headings):
            raise ValueError(f"{repeat} and there is a time column: this is a trace, not a list of sites")
        file.warnings.append(f"{repeat}; each row counts as a site")
    warn_of_strays(file, xy, lines, degrees)
    return Sites(ids, xy, degrees, origin=file.origin("csv", ids))


def trace_from_table(file: TextFile) -> Trace:
    """A table of id, time and position, or without times a list of devices that stand still."""
    table, axes = _open(file, "id=1, time=2, x=3, y=4 (or latitude= and longitude=)")
    clock = time_columns(table)
    if "time" in clock and "x" in axes and _is_sumo(table):
        return _sumo_trace(table, _column(table, "id", "id") | axes, clock)
    columns = _column(table, "id", "id") | clock | axes
    cells = table.read(columns)
    lines = cells[next(iter(axes))].lines
    unused = [item.text for k, item in enumerate(table.headings) if item.text and k not in columns.values()]
    if not clock:
        xy, degrees = _still_positions(table, axes, cells)
        ids = _ids(cells, len(xy))
        if repeat := _repeated_id(ids, cells):
            raise ValueError(f"{repeat}, but no column of times was found; name it with time=")
        if unused and "id" not in cells:
            file.warnings.append(_unused("time", "each row is a device that stands still", unused))
        return assemble_still(file, "csv", ids, xy, lines, degrees)
    if unused and "id" not in cells:
        file.warnings.append(_unused("id", "all rows are one device", unused))
    names, device = number_names(_labels(cells["id"]) if "id" in cells else ["0"] * len(lines))
    mark = table.decimal([cells[role] for role in (*axes, "time") if role in cells], "latitude" in axes)
    times = read_times(table, clock, cells, mark)
    file.details["start"] = times.label(times.seconds.min())
    samples = Samples(
        _whole(names), device, times.elapsed_s(), _xy([cells[role] for role in axes], mark), lines
    )
    return assemble_trace(file, "csv", samples, _stated_unit(table, axes))


def _open(file: TextFile, example: str) -> tuple[Table, dict[str, int]]:
    """The table and its eastward and northward columns."""
    table = find_table(file, want_ghi=False)
    if table is not None:
        if roles := position_roles(table.headings, file.options):
            return table, _column(table, roles[0], roles[0]) | _column(table, roles[1], roles[1])
        if len(table.headings) == 2:
            return table, {"x": 0, "y": 1}
    raise missing_columns(file, "latitude and longitude, or x and y,", example)


def _column(table: Table, role: str, name: str) -> dict[str, int]:
    column = table.find(role)
    return {} if column is None else {name: column}


def _xy(axes: list[Cells], mark: str) -> Floats:
    return np.column_stack([numbers(cells, mark) for cells in axes])


def _stated_unit(table: Table, axes: dict[str, int]) -> str | None:
    headings = [table.headings[column] for column in axes.values()]
    units = {LENGTH_UNITS.get(item.unit, item.unit) for item in headings if item.unit in UNITS}
    if table.file.options.units is None and (len(units) > 1 or not units <= set(LENGTH_UNITS.values())):
        raise ValueError(
            f"{headings[0].text!r} and {headings[1].text!r} must share one unit of metres, kilometres, feet "
            "or degrees; convert them, or pass units= if the names mislead"
        )
    if units:
        return units.pop()
    return "degrees" if "latitude" in axes else "metres" if headings[0].key == "easting" else None


def _still_positions(table: Table, axes: dict[str, int], cells: dict[str, Cells]) -> tuple[Floats, bool]:
    file, pair = table.file, [cells[role] for role in axes]
    xy = _xy(pair, table.decimal(pair, "latitude" in axes))
    xy, degrees = settle_units(file, xy, pair[0].lines, _stated_unit(table, axes))
    unnamed = not table.named and "x" in axes and file.options.x is None
    if degrees and unnamed and could_be_degrees(xy[:, ::-1]).all():
        raise ValueError(
            "without a header, either column may be the latitude; "
            "pass latitude=1, longitude=2 or latitude=2, longitude=1"
        )
    return xy, degrees


def _ids(cells: dict[str, Cells], count: int) -> tuple[str, ...]:
    if "id" not in cells:
        return row_ids(count)
    return tuple(_whole([name or f"row {row}" for row, name in enumerate(cells["id"].text)]))


def _whole(names: list[str]) -> list[str]:
    """Undo the 7.0 that a table of floats makes of the id 7."""
    floats = all(name.endswith(".0") and name[:-2].isdigit() for name in names)
    return [name[:-2] for name in names] if floats else names


def _labels(cells: Cells) -> list[str]:
    empty = np.flatnonzero(cells.text == "")
    if empty.size:
        raise cells.error(empty[0], "")
    distinct: dict[str, str] = {}  # one string per device, however many rows
    return [distinct.setdefault(label, label) for label in cells.text]


def _repeated_id(ids: tuple[str, ...], cells: dict[str, Cells]) -> str:
    first_row: dict[str, int] = {}
    for row, name in enumerate(ids):
        if (first := first_row.setdefault(name, row)) != row:
            return f"lines {cells['id'].lines[first]} and {cells['id'].lines[row]} share the id {name!r:.60}"
    return ""


def _unused(role: str, outcome: str, names: list[str]) -> str:
    return f"no {role} column was found, so {outcome}; if it is among {', '.join(names):.200}, pass {role}="


def _is_sumo(table: Table) -> bool:
    prefixed = any(heading.key == "timesteptime" for heading in table.headings)
    return prefixed or {"time", "id", "x", "y", "angle", "lane"} <= {
        heading.text for heading in table.headings
    }


def _sumo_trace(table: Table, columns: dict[str, int], clock: dict[str, int]) -> Trace:
    """Floating-car data: a row holds a vehicle, a person, both, or just an empty timestep."""
    if "id" not in columns:
        raise ValueError("found no column vehicle_id or person_id; name the column of ids with id=")
    groups = [("id", "x", "y")]
    persons = {role: column for role in ("person_id", "person_x", "person_y") if (column := table.find(role))}
    if len(persons) == 3 and persons["person_x"] != columns["x"]:
        groups.append(("person_id", "person_x", "person_y"))
        columns = columns | persons
    cells = table.read(clock | columns)
    mark = table.decimal([cells["x"], cells["y"], cells["time"]])
    time_s = read_times(table, clock, cells, mark).seconds
    table.file.units["time"] = table.file.options.time_unit or "s"
    names: list[tuple[str, str]] = []
    parts = []
    for kind, roles in zip(("vehicle", "person"), groups, strict=False):
        filled = np.any([cells[role].text != "" for role in roles], axis=0)
        ids, x, y = (cells[role].only(filled) for role in roles)
        distinct, device = number_names(_labels(ids))
        parts.append((device + len(names), time_s[filled], _xy([x, y], mark), ids.lines))
        names += [(kind, name) for name in distinct]
    if not names:
        raise ValueError("no timestep holds a vehicle or a person")
    device, sample_s, xy, lines = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    samples = Samples(distinct_names(names), device, sample_s, xy, lines, time_s)
    return assemble_trace(table.file, "sumo-fcd-csv", samples, None)
