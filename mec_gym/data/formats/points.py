"""The columns of a table that give positions: two of numbers, one of WKT points, or one of whole paths."""

import re

import numpy as np

from mec_gym.data.errors import BadRowsError
from mec_gym.data.files.text import TextFile, check_count
from mec_gym.data.geometry.units import could_be_degrees, off_earth
from mec_gym.data.records import Floats, Ints
from mec_gym.data.tables.cells import POINT, TEXT, Cells, numbers
from mec_gym.data.tables.content import point_column
from mec_gym.data.tables.header import missing_columns, open_table
from mec_gym.data.tables.headings import LENGTH_UNITS, UNITS, position_roles
from mec_gym.data.tables.layouts import LAYOUTS
from mec_gym.data.tables.table import Table

_PAIR = r"\[ ?[^][,]+,[^][,]+\]"
_PATH = re.compile(rf"\[ ?(?:{_PAIR}(?:, ?{_PAIR})*)? ?\]")


def open_positions(file: TextFile, kind: str) -> tuple[Table, dict[str, int]]:
    """The table and its columns of position by role, the eastward one first."""
    table = open_table(file, kind)
    if table is not None:
        if table.layout == "porto":
            return table, {"path": [heading.key for heading in table.headings].index("polyline")}
        if table.layout == "rome":
            return table, {"point": 2}
        if roles := position_roles(table.headings, file.options):
            return table, table.column(roles[0]) | table.column(roles[1])
        asked = any(getattr(file.options, role) for role in ("x", "y", "latitude", "longitude"))
        if not asked and (column := point_column(table)) is not None:
            return table, {"point": column}
        if len(table.headings) == 2:
            return table, {"x": 0, "y": 1}
    example = "x=2, y=3 or latitude=2, longitude=3"
    example = example if kind == "sites" else "id=1, time=2, x=3, y=4 (or latitude= and longitude=)"
    raise missing_columns(
        file, "latitude and longitude, or x and y,", f"give them by name or number, as in {example}"
    )


def read_positions(
    table: Table, axes: dict[str, int], cells: dict[str, Cells], mark: str
) -> tuple[Floats, str | None]:
    """Each row's position, and the unit that the table states."""
    pair = _split_points(cells["point"]) if "point" in axes else [cells[role] for role in axes]
    xy = np.column_stack([numbers(each, "." if "point" in axes else mark) for each in pair])
    xy = xy[:, ::-1] if table.layout == "rome" else xy
    if "point" in axes and not table.file.options.format and not table.layout:
        _warn_of_rome(table.file, cells["point"])
    unit = "degrees" if table.layout else _stated_unit(table, axes)
    if unit is None and "point" in axes and could_be_degrees(xy).all() and np.ptp(xy, axis=0).max() < 10:
        unit = "degrees" if (xy.round() != xy).any() else None
    if (table.file.options.units or unit) == "degrees":
        _check_on_earth(xy, pair[0].lines, movable="point" not in axes)
    return xy, unit


def read_paths(cells: Cells) -> tuple[Floats, Ints]:
    """The points of cells like [[lon, lat], ...], and the row of each."""
    bad = np.flatnonzero([not _PATH.fullmatch(text) for text in cells.text])
    if bad.size:
        raise cells.errors(bad, "is not a list of [longitude, latitude]")
    counts = np.strings.count(cells.text, "[") - 1
    check_count(int(counts.sum()))
    rows = np.repeat(np.arange(len(counts)), counts)
    parts = [np.array(re.sub(r"[][]", "", text).split(","), TEXT) for text in cells.text[counts > 0]]
    values = Cells(cells.name, np.concatenate(parts or [np.zeros(0, TEXT)]), cells.lines[rows].repeat(2))
    xy = numbers(values, ".").reshape(-1, 2)
    _check_on_earth(xy, cells.lines[rows], movable=False)
    return xy, rows


def _warn_of_rome(file: TextFile, cells: Cells) -> None:
    if re.match(LAYOUTS["rome"].home, cells.text[0]):
        file.warnings.append(
            "the points were read with the longitude first, but look like Rome's with the latitude first; "
            'if this is the Rome taxi trace, pass format="rome"'
        )


def _split_points(cells: Cells) -> list[Cells]:
    found = [POINT.fullmatch(text) for text in cells.text]
    if not all(found):
        raise cells.errors(np.flatnonzero([match is None for match in found]), "is not a POINT (x y)")
    pairs = np.array([match.groups() for match in found if match], TEXT)
    return [Cells(cells.name, column, cells.lines) for column in pairs.T]


def _check_on_earth(xy: Floats, lines: Ints, movable: bool) -> None:
    outside = ~could_be_degrees(xy)
    if outside.any():
        raise BadRowsError(off_earth(xy, lines, movable), lines[outside].tolist(), outside.mean() <= 0.5)


def _stated_unit(table: Table, axes: dict[str, int]) -> str | None:
    headings = [table.headings[column] for column in axes.values()]
    units = {LENGTH_UNITS.get(item.unit, item.unit) for item in headings if item.unit in UNITS}
    if table.file.options.units is None and (len(units) > 1 or not units <= set(LENGTH_UNITS.values())):
        raise ValueError(
            f"{' and '.join(repr(item.text) for item in headings)} must share one unit of metres, kilometres, "
            "feet or degrees; convert them, or pass units= if the names mislead"
        )
    if units:
        return units.pop()
    if "latitude" in axes:
        return "degrees"
    return "metres" if headings[0].key == "easting" else _unit_above(table)


def _unit_above(table: Table) -> str | None:
    """From a line such as "Units: km" or "coordinates in feet"."""
    stating = r"(?i)\b(?:units?|coordinates?|positions?|x(?:, ?| and |/)y)\W{1,3}(?:(?:are )?in )?(\w+)"
    words = re.findall(stating, "\n".join(table.above))
    units = {LENGTH_UNITS[word.lower()] for word in words if word.lower() in LENGTH_UNITS}
    return units.pop() if len(units) == 1 else None
