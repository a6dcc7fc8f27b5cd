"""Columns of text, and the numbers in them."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mec_gym.data.errors import BadRowsError
from mec_gym.data.limits import LARGEST_NUMBER
from mec_gym.data.records import Bools, Floats, Ints

TEXT = np.dtypes.StringDType()
POINT = re.compile(  # WKT
    r"(?:SRID=\d+;)?(?:MULTI)?POINT ?(?:ZM?|M)? ?\(\(? ?([^\s(),]+) +([^\s(),]+)(?: +[^\s(),]+){0,2} ?\)?\)",
    re.IGNORECASE,
)
_TIDY = str.maketrans("０１２３４５６７８９．，＋－−’ \xa0\u202f\u2009", "0123456789.,+--'''''", "°")
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    ".": re.compile(r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:[,']\d{3})+)(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:[.']\d{3})+)(?:,\d*)?|,\d+)(?:[eE][+-]?\d+)?"),
}
_TO_PLAIN = {".": str.maketrans("", "", ",'"), ",": str.maketrans(",", ".", ".'")}


@dataclass(frozen=True)
class Cells:
    """One column's cells and the line of each."""

    name: str
    text: NDArray[Any]
    lines: Ints

    def only(self, rows: Bools) -> "Cells":
        """The chosen rows."""
        return self if rows.all() else Cells(self.name, self.text[rows], self.lines[rows])

    def error(self, row: int | np.integer[Any], problem: str) -> ValueError:
        """An error that names a cell's line, column and value."""
        value = self.text[row]
        found = f"{value!r:.60} {problem}" if value else "is empty"
        return ValueError(f"line {self.lines[row]}: {self.name:.60} {found}")

    def errors(self, rows: Sequence[int] | NDArray[Any], problem: str) -> BadRowsError:
        """The error of the first of some rows that could be skipped."""
        lines = self.lines[np.asarray(rows)].tolist()
        return BadRowsError(str(self.error(rows[0], problem)), lines, len(rows) <= len(self.lines) / 2)


def labels(cells: Cells) -> list[str]:
    """The column as ids, none of them empty."""
    empty = np.flatnonzero(cells.text == "")
    if empty.size:
        raise cells.errors(empty, "")
    distinct: dict[str, str] = {}  # one string per device, however many rows
    return [distinct.setdefault(label, label) for label in cells.text]


def is_number(text: str) -> bool:
    """Whether the text is a number with either decimal mark."""
    text = _tidy(text)
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def plain_number(text: str | None, name: str, line: int) -> float:
    """A number in a format that programs write, always with a decimal point."""
    if text is None:
        raise ValueError(f"line {line}: {name} is missing")
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) <= LARGEST_NUMBER or "_" in text:
        raise ValueError(f"line {line}: {name} {text!r:.60} is not a number within ±{LARGEST_NUMBER:g}")
    return value


def decimal_mark(columns: Sequence[Cells], others: Iterable[str], semicolons: bool, small: bool) -> str:
    """The decimal mark that the columns show, or failing them the table's other cells.

    `small` says that no value reaches 1000, so that a mark cannot be a thousands separator.
    """
    if mark := _shown_mark(text for cells in columns for text in _marked(cells)):
        return mark
    for cells in columns:
        for row in np.flatnonzero(_has(cells, ",")):
            if not _EITHER_MARK.fullmatch(_tidy(cells.text[row])):
                continue
            if small:
                return ","
            return _shown_mark(others) or _refuse(cells, row)
    if semicolons and not small and not all(_has(cells, ".").all() for cells in columns):  # 950 beside 1.050
        for cells in columns:
            for row in np.flatnonzero(_has(cells, ".")):
                if is_number(cells.text[row]):
                    return _shown_mark(others) or _refuse(cells, row)
    return "."


def numbers(cells: Cells, mark: str, largest: float = LARGEST_NUMBER) -> Floats:
    """The column as numbers; a cell that is none is refused by its line."""
    values = numbers_or_nan(cells, mark)
    bad = np.flatnonzero(~(np.abs(values) <= largest))
    if bad.size:
        if not is_number(cells.text[bad[0]]):
            raise cells.errors(bad, "is not a number")
        if np.isnan(values[bad[0]]):
            raise cells.errors(bad, f"does not fit the decimal mark {mark!r} of the other numbers")
        raise cells.errors(bad, f"is beyond ±{largest:g}")
    return values


def numbers_or_nan(cells: Cells, mark: str) -> Floats:
    """The column as numbers, with NaN for cells that are none."""
    if mark == "." and not _has(cells, "_").any():
        try:
            with np.errstate(all="ignore"):
                return cells.text.astype(np.float64)
        except ValueError:
            pass
    pattern, to_plain = _NUMBER[mark], _TO_PLAIN[mark]
    tidied = map(_tidy, cells.text)
    values = (float(text.translate(to_plain)) if pattern.fullmatch(text) else math.nan for text in tidied)
    return np.fromiter(values, np.float64, len(cells.text))


def _tidy(text: str) -> str:
    return text.translate(_TIDY).strip("'")


def _has(cells: Cells, character: str) -> Bools:
    return np.strings.find(cells.text, character) >= 0


def _marked(cells: Cells) -> Iterable[str]:
    marked: Iterable[str] = cells.text[_has(cells, ".") | _has(cells, ",")]
    return marked


def _shown_mark(texts: Iterable[str]) -> str | None:
    for text in map(_tidy, texts):
        fits = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
        if len(fits) == 1:
            return fits[0]
    return None


def _refuse(cells: Cells, row: np.integer[Any]) -> str:
    raise cells.error(
        row, 'may have a decimal mark or a thousands separator; pass decimal="." or decimal=","'
    )
