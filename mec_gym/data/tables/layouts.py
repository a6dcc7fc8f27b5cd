"""The layouts of well-known data sets, whose files do not name their columns or use names of their own."""

import re
from dataclasses import dataclass, field

from mec_gym.data.files.text import TextFile
from mec_gym.data.tables.headings import Heading
from mec_gym.data.tables.rows import DELIMITERS, split_line
from mec_gym.data.tables.table import Table

_NUMBER = r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?"
_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
_CLOCK = r"\d\d?:\d\d[^|]*"
_WITHIN_LINES = 20


@dataclass(frozen=True)
class Layout:
    kind: str
    names: str
    """The columns, or nothing if the first row holds them."""
    row: str
    """What a row looks like, with its cells joined by bars."""
    sure: str
    """What gives the data set away, in the file's name and first lines."""
    preamble: str = "#.*"
    """Lines of numbers above the rows."""
    options: dict[str, str] = field(default_factory=dict)
    home: str = ""
    """If this is not found, the order of latitude and longitude cannot be checked, which earns a warning."""


_MEAN = {"duplicates": "mean"}
LAYOUTS = {
    "t-drive": Layout(
        "trace",
        "id time longitude latitude",
        rf"[^|]+\|{_DATE}[ T]{_CLOCK}\|{_NUMBER}\|{_NUMBER}",
        sure=r":\d\d\W+11[5-7][.,]\d",  # Beijing's longitude, which cannot be a latitude
        options=_MEAN,
    ),
    "cabspotting": Layout(
        "trace",
        "latitude longitude occupied time",
        rf"{_NUMBER}\|{_NUMBER}\|[01]\|\d{{10}}",
        sure=r"\A(?:.*/)?new_|\b3[78][.,]\d+\W+-12[12][.,]\d",
        options=_MEAN,
    ),
    "geolife": Layout(
        "trace",
        "latitude longitude zero altitude days date time",
        rf"(?:{_NUMBER}\|){{5}}{_DATE}\|{_CLOCK}",
        sure=r"(?i)geolife trajectory|\A.*\.plt\b",
        preamble=r"0\|2\|\d+\|\D.*",
        options=_MEAN,
    ),
    "rome": Layout(
        "trace",
        "id time latitude_longitude",
        rf"[^|]+\|{_DATE}[ T]{_CLOCK}\|POINT ?\(.*\)",
        sure=r"\+01\W+POINT\(",
        options=_MEAN,
        home=r"POINT\(4[12]\.\d+ 12\.",
    ),
    "porto": Layout(
        "trace",
        "",
        r"(?i)(?=(?:.*\|)?TRIP_ID\b)(?:.*\|)?POLYLINE(?:\|.*)?",
        sure="",
        options={"id": "TRIP_ID", "time": "TIMESTAMP", **_MEAN},
    ),
    "surfrad": Layout(
        "irradiance",
        "year jday month day hour minute decimal_hour zenith ghi",
        rf"\d{{4}}(?:\|\d{{1,3}}){{5}}(?:\|{_NUMBER}){{3,}}",
        sure=r"\bversion\W+\d",
        preamble=r".*\bversion\b.*",
    ),
}


def layout_table(file: TextFile, kind: str | None) -> Table | None:
    """The table in the layout that was asked for, or that the file gives away. One that only fits is refused."""
    asked = file.options.format
    if asked is not None:
        table = _table(file, asked) if asked in LAYOUTS else None
        if table is None and asked in LAYOUTS:
            columns = ", ".join(LAYOUTS[asked].names.split() or ("TRIP_ID", "TIMESTAMP", "POLYLINE"))
            raise ValueError(
                f'format="{asked}" has rows of {columns}, but the file starts {file.first_line!r}'
            )
        return table and _adopt(table)
    clues = f"{file.member.name}\n{file.head[:2000]}"
    for name, layout in LAYOUTS.items():
        if kind not in (None, layout.kind) or (table := _table(file, name)) is None:
            continue
        if not re.search(layout.sure, clues):
            raise ValueError(
                f'no header names the columns; if they are {", ".join(layout.names.split())}, pass format="{name}", '
                "and otherwise give them by number"
            )
        if not re.search(layout.home, clues):
            file.warnings.append(
                f'this was read as format="{name}", with the latitude first, but it lies elsewhere; pass that '
                'format to confirm, or format="csv" if the longitude is first'
            )
        return _adopt(table)
    return None


def _table(file: TextFile, name: str) -> Table | None:
    layout = LAYOUTS[name]
    lines = file.head.split("\n", _WITHIN_LINES)[:_WITHIN_LINES]
    delimiters = (file.options.delimiter,) if file.options.delimiter else DELIMITERS
    for number, line in enumerate(lines):
        for delimiter in delimiters:
            cells = split_line(line, delimiter)
            if not re.fullmatch(layout.row, "|".join(cells).rstrip("|")[:1000]):
                continue
            names = layout.names.split() or cells
            names = names + [""] * (len(cells) - len(names))
            damaged = (k for k in range(number) if _is_damaged_row(split_line(lines[k], delimiter), layout))
            skip = next(damaged, number) if layout.names else number + 1
            sample = [row for each in lines[skip:] if len(row := split_line(each, delimiter)) == len(cells)]
            return Table(file, delimiter, [Heading.of(each) for each in names], skip, sample, layout=name)
    return None


def _is_damaged_row(cells: list[str], layout: Layout) -> bool:
    """A line of several cells, half of them with digits, is a row even if it does not fit the layout."""
    filled = [cell for cell in cells if cell]
    digits = sum(
        re.match(r"(?!column \d).*\d", cell) is not None for cell in filled
    )  # not a DataFrame's names
    return 2 * digits >= len(filled) > 1 and not re.fullmatch(layout.preamble, "|".join(filled))


def _adopt(table: Table) -> Table:
    given = table.file.options
    defaults = LAYOUTS[table.layout].options
    table.file.options = given.model_copy(
        update={k: v for k, v in defaults.items() if getattr(given, k) is None}
    )
    return table
