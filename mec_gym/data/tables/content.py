"""What columns hold, judged by their first cells where their names do not say."""

import re
from collections.abc import Collection

from mec_gym.data.tables import dates
from mec_gym.data.tables.cells import POINT
from mec_gym.data.tables.headings import is_id_like
from mec_gym.data.tables.table import Table

_EPOCH = re.compile(r"1\d{9}(?:\d{3}){0,3}(?:[.,]\d+)?")  # 2001 to 2033, in s, ms, µs or ns
_YEAR_S = 366 * dates.DAY_S
_CELLS = 10


def times_held(table: Table, used: Collection[int]) -> dict[int, str]:
    """The unused columns that hold times, each as "moment", "date", "clock" or "epoch"."""
    held = {}
    for column, heading in enumerate(table.headings):
        cells = [] if column in used or is_id_like(heading) else _filled(table, column)[:_CELLS]
        forms = [form for form in map(_form, cells) if form]
        if len(forms) > len(cells) / 2 and (forms[0] != "epoch" or _close_in_time(cells)):
            held[column] = "moment" if "moment" in forms else forms[0]
    return held


def ids_held(table: Table, used: Collection[int]) -> list[int]:
    """The unused columns that are named like ids."""
    return [k for k, heading in enumerate(table.headings) if k not in used and is_id_like(heading)]


def repeats(table: Table, column: int) -> bool:
    """Whether the first rows repeat a value, as a row's own number does not."""
    cells = _filled(table, column)
    return len(set(cells)) < len(cells)


def has_repeats(table: Table, column: int) -> bool:
    """Whether any row repeats a value."""
    if repeats(table, column):
        return True
    text = table.cells({"id": column}, partial=True)["id"].text
    return len(set(text)) < len(text)


def point_column(table: Table) -> int | None:
    """The column of WKT points."""
    found = [k for k in range(len(table.headings)) if any(map(POINT.fullmatch, _filled(table, k)[:_CELLS]))]
    if len(found) > 1:
        raise ValueError(f"{table.listed(found)} both hold points; remove one")
    return found[0] if found else None


def _filled(table: Table, column: int) -> list[str]:
    return [row[column] for row in table.sample if column < len(row) and row[column]]


def _form(text: str) -> str:
    if dates.is_clock(text):
        return "clock"
    if dates.is_date(dates.PERIOD.sub(r"\1", text)):
        return "moment" if ":" in text or dates.is_compact(text) else "date"
    return "epoch" if _EPOCH.fullmatch(text) else ""


def _close_in_time(cells: list[str]) -> bool:
    """Tells epoch times from serial and telephone numbers, which are spread wider or never change."""
    seconds = [int(cell[:10]) for cell in cells if _EPOCH.fullmatch(cell)]
    return len(set(cells)) > 1 and max(seconds) - min(seconds) < _YEAR_S
