"""Where a table starts, and whether it has a header."""

import re
from collections.abc import Sequence
from itertools import pairwise

from mec_gym.data.files.text import HEAD_CHARS, TextFile
from mec_gym.data.options import COLUMN_ROLES
from mec_gym.data.tables.cells import POINT, is_number
from mec_gym.data.tables.headings import UNITS, Heading, candidates, position_roles
from mec_gym.data.tables.layouts import LAYOUTS, layout_table
from mec_gym.data.tables.rows import DELIMITERS, is_comment, split_line
from mec_gym.data.tables.table import Table

HEADER_WITHIN_LINES = 100


def open_table(file: TextFile, kind: str) -> Table | None:
    """The file's table. A header, or columns given by number, win over a layout that nobody asked for."""
    options = file.options
    table = None if options.format in LAYOUTS else find_table(file, want_ghi=kind == "irradiance")
    if kind == "sites" or (table and (names_columns(table) or options.x or options.latitude or options.ghi)):
        return table
    return layout_table(file, kind) or table


def names_columns(table: Table) -> bool:
    """Whether there is a header, other than the one made up for a DataFrame without names."""
    return table.named and table.headings[0].text != "column 1"


def find_table(file: TextFile, want_ghi: bool) -> Table | None:
    """The table under the first header that names GHI, or a position; else one without a header."""
    lines = file.head.split("\n")
    lines = lines[:-1] if len(file.head) >= HEAD_CHARS - 1 else lines
    delimiters = (file.options.delimiter,) if file.options.delimiter else DELIMITERS
    bare = _bare_table(file, lines, delimiters)
    if bare is not None:
        return bare
    doubtful = None
    for number in range(1, min(len(lines), HEADER_WITHIN_LINES) + 1):
        for delimiter in delimiters:
            names = split_line(lines[number - 1].lstrip("#% "), delimiter)
            headings = [Heading.of(name) for name in names[:2000]]
            roles = ("ghi",) if want_ghi else position_roles(headings, file.options)
            found = [candidates(role, headings, file.options) for role in roles or ()]
            table = Table(file, delimiter, headings, number, [])
            if len(names) < 2 or not found or not all(found):
                if not want_ghi and _stands_over_points(table, lines):
                    return _table_under(table, lines)
                continue
            first_row = next(iter(_table_under(table, lines).sample), [])
            fits = all(k[0] < len(first_row) and is_number(first_row[k[0]]) for k in found)
            if not lines[number - 1].lstrip().startswith(("#", "%")) and _holds_values(file, names, found):
                if fits or len(first_row) in (0, len(names)):
                    return _unnamed(file, delimiter, number - 1, [names, *table.sample])
            elif fits and not (delimiter == " " and len(names) > 2 * len(first_row)):  # that is a sentence
                return table
            elif delimiter != " " and (doubtful is None or len(first_row) >= len(names)):
                doubtful = table  # a title may name the columns too; a header's rows are as wide as it is
    return doubtful


def missing_columns(file: TextFile, wanted: str, advice: str) -> ValueError:
    """The error for a file in which no fitting header was found."""
    given = [f"{role}={name!r}" for role in COLUMN_ROLES if (name := getattr(file.options, role)) is not None]
    problem = f"found no columns for {wanted}{' with ' + ', '.join(given) if given else ''}"
    for holds, has_ghi in (("irradiance", True), ("positions", False)):
        other = None if given or has_ghi == ("GHI" in wanted) else find_table(file, has_ghi)
        if other and other.named:
            return ValueError(f"{problem} in this table of {holds}")
    names = likely_names(file)
    where = f"among {', '.join(names):.200}" if names else f"in a table that starts {file.first_line!r}"
    return ValueError(f"{problem} {where}; {advice}")


def likely_names(file: TextFile) -> list[str]:
    """The first row of words that stands over a row as wide with a number, for messages."""
    lines = file.head.split("\n", HEADER_WITHIN_LINES)[:HEADER_WITHIN_LINES]
    for line, below in pairwise(lines):
        for delimiter in ",;|\t":
            names, row = split_line(line.lstrip("#% "), delimiter), split_line(below, delimiter)
            if 2 < len(names) == len(row) and any(map(is_number, row)) and not any(map(is_number, names)):
                return [name for name in names if name]
    return []


def _holds_values(file: TextFile, cells: list[str], found: list[list[int]]) -> bool:
    """Whether a line is data and no header: columns given by number fit any line that is wide enough."""
    given = [getattr(file.options, role) for role in COLUMN_ROLES]
    times = [k for k in (file.options.time, file.options.date) if isinstance(k, int) and k <= len(cells)]
    return (
        not any(isinstance(column, str) for column in given)
        and all(is_number(cells[k[0]]) for k in found)
        and all(re.search(r"\d", cells[k - 1]) for k in times)
    )


def _stands_over_points(table: Table, lines: list[str]) -> bool:
    """Whether the line is all names, one of them over a column of WKT points."""
    below = [line for line in lines[table.skip : table.skip + 10] if "POINT" in line.upper()]
    names = [heading.text for heading in table.headings]
    if not below or any(re.search(r"(?i)^\W?\d|POINT\W*\(", name) for name in names):
        return False
    rows = [row for line in below if len(row := split_line(line, table.delimiter)) == len(names)]
    return any(name and POINT.fullmatch(cell) for row in rows for name, cell in zip(names, row, strict=True))


def _table_under(table: Table, lines: list[str]) -> Table:
    """Fill in the sample, and take units from a row of them under the header."""
    below = [split_line(line, table.delimiter) for line in lines[table.skip : table.skip + 200]]
    first = below[0] if below else []
    units = [Heading.of(f"_({cell})").unit for cell in first]
    if (UNITS.intersection(units) or ("-" in first and not any(units))) and not any(map(is_number, first)):
        for k, (heading, unit) in enumerate(zip(table.headings, units, strict=False)):
            table.headings[k] = Heading(heading.text, heading.words, heading.unit or unit)
        table.skip, below = table.skip + 1, below[1:]
    table.sample = [row for row in below if any(row) and not is_comment(row)][:50]
    return table


def _bare_table(file: TextFile, lines: list[str], delimiters: Sequence[str]) -> Table | None:
    """A table whose first line is data already, with no line of names under it."""
    data = [(k, line) for k, line in enumerate(lines[:HEADER_WITHIN_LINES]) if line.strip(" \t,;")]
    while data and data[0][1].startswith("#") and not re.search(r"(?i)\b(x|lat|latitude|ghi)\b", data[0][1]):
        del data[0]
    for delimiter in sorted(delimiters, key=lambda mark: mark in ", "):  # "1,5;2,5" is two numbers
        rows = [split_line(line, delimiter) for _, line in data[:5]]
        if rows and all(len(row) == len(rows[0]) and _is_data(row) for row in rows):
            return _unnamed(file, delimiter, data[0][0], rows)
    return None


def _unnamed(file: TextFile, delimiter: str, skip: int, rows: list[list[str]]) -> Table:
    width = max(map(len, rows[:5])) - (not any(row[-1] for row in rows))
    headings = [Heading(f"column {k + 1}", (), "") for k in range(width)]
    return Table(file, delimiter, headings, skip, rows, named=False)


def _is_data(row: list[str]) -> bool:
    numeric = sum(map(is_number, row))
    two_columns = numeric == 1 and len(row) == 2 and row[0][:1].isdigit()
    return numeric >= 2 or two_columns or any(map(POINT.fullmatch, row))
