"""Delimited text: find the header, then stream the wanted columns."""

import csv
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from mec_gym.data.options import COLUMN_ROLES
from mec_gym.data.tables.cells import TEXT, Cells, decimal_mark, is_number
from mec_gym.data.tables.headings import UNITS, Heading, candidates, position_roles
from mec_gym.data.tables.text import HEAD_CHARS, TextFile, check_count

HEADER_WITHIN_LINES = 100
_DELIMITERS = (",", ";", "\t", "|", " ")
_BLANK = " \t\xa0`\x1a"  # with the fence of pasted text and the end mark of DOS
_TOTAL = re.compile(r"(?:grand )?totals?:?|sum:?", re.IGNORECASE)
_ROWS_PER_CHUNK = 1 << 14
_SPACE_AFTER_QUOTE = re.compile(r'(?<=[^\s",;|]") +(?=[,;|\t]|$)')


@dataclass
class Table:
    """A table whose header has been found."""

    file: TextFile
    delimiter: str
    headings: list[Heading]
    skip: int
    """The number of lines above the data."""
    sample: list[list[str]]
    """The first few rows."""
    named: bool = True

    def find(self, role: str) -> int | None:
        """The column that has a role, if any; several are refused."""
        if not self.named and getattr(self.file.options, "id" if role == "site" else role, None) is None:
            return None
        found = candidates(role, self.headings, self.file.options)
        option = "id" if role == "site" else role
        if len(found) > 1:
            listed = " and ".join(f"{self.headings[k].text!r:.40} (column {k + 1})" for k in found[:4])
            advice = (
                f"choose with {option}=NAME or {option}=NUMBER" if option in COLUMN_ROLES else "remove one"
            )
            raise ValueError(f"line {self.skip}: {listed} could each be the {option}; {advice}")
        if not found and (given := getattr(self.file.options, option, None)) is not None:
            names = ", ".join(heading.text for heading in self.headings)
            raise ValueError(f"{option}={given!r} is not among the columns: {names:.300}")
        return found[0] if found else None

    def read(self, columns: dict[str, int]) -> dict[str, Cells]:
        """The cells of the columns, by role."""
        if len(set(columns.values())) < len(columns):
            numbered = ", ".join(f"{role}={column + 1}" for role, column in columns.items())
            raise ValueError(f"one column cannot serve twice ({numbered}); name the columns with options")
        self.file.columns.update({role: self.headings[column].text for role, column in columns.items()})
        lines, chunks = array("q"), []
        rows = self._data_rows(list(columns.values()), lines)
        while chunk := list(islice(rows, _ROWS_PER_CHUNK)):
            chunks.append(np.array(chunk, dtype=TEXT))
            check_count(len(lines))
        if not chunks:
            raise ValueError(f"there are no rows under the header on line {self.skip}")
        numbers = np.frombuffer(lines, dtype=np.int64)
        return {
            role: Cells(self.file.columns[role], np.concatenate([chunk[:, k] for chunk in chunks]), numbers)
            for k, role in enumerate(columns)
        }

    def decimal(self, columns: Sequence[Cells], small: bool = False) -> str:
        """The table's decimal mark; `small` says that the columns' values stay under 1000."""
        others = (cell for row in self.sample for cell in row)
        return self.file.options.decimal or decimal_mark(columns, others, self.delimiter == ";", small)

    def _without_total(self, rows: Iterator[tuple[int, list[str]]]) -> Iterator[tuple[int, list[str]]]:
        last = next(rows, None)
        if last is None:
            return
        for following in rows:
            yield last
            last = following
        if _TOTAL.fullmatch(last[1][0].strip()):
            self.file.warnings.append(f"line {last[0]} was taken as a row of totals and left out")
        else:
            yield last

    def _data_rows(self, columns: list[int], lines: "array[int]") -> Iterator[list[str]]:
        names = [heading.text for heading in self.headings]
        header, needed = [names[column] for column in columns], max(columns) + 1
        widths: Counter[int] = Counter()
        first_line_of_width: dict[int, int] = {}
        rows = split_rows(islice(self.file.lines(), self.skip, None), self.delimiter, self.skip)
        for line, row in self._without_total(rows):
            if len(row) > len(names) and "".join(row[len(names) :]).strip():
                raise ValueError(
                    f"line {line} has {len(row)} cells where {len(names)} are expected; "
                    f"a value that holds {self.delimiter!r} needs quotes"
                )
            if len(row) < needed:
                raise ValueError(f"line {line} ends before the column {names[needed - 1]!r:.60}: {row!r:.80}")
            cells = [row[column].strip() for column in columns]
            if cells != header:  # files joined end to end repeat it
                widths[len(row)] += 1
                first_line_of_width.setdefault(len(row), line)
                lines.append(line)
                yield cells
        if len(widths) > 1:
            (usual, _), (odd, _) = widths.most_common(2)
            self.file.warnings.append(
                f"line {first_line_of_width[odd]} has {odd} cells where most rows have {usual}; "
                "check that its values are in the right columns"
            )


def split_rows(lines: Iterable[str], delimiter: str, skipped: int = 0) -> Iterator[tuple[int, list[str]]]:
    """Each row that is neither blank nor a comment, with the line that it starts on."""
    reader = csv.reader(_tidied(lines, delimiter), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = skipped + 1
    try:
        for row in reader:
            if "".join(row).strip(_BLANK) and not (row[0][:1] == "#" and _is_comment(row)):
                yield line, row
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"line {line} has an unclosed or stray quote, or too long a cell ({error})"
        ) from None


def find_table(file: TextFile, want_ghi: bool) -> Table | None:
    """The table under the first header that names GHI, or a position; else one without a header."""
    lines = file.head.split("\n")
    lines = lines[:-1] if len(file.head) >= HEAD_CHARS - 1 else lines
    delimiters = (file.options.delimiter,) if file.options.delimiter else _DELIMITERS
    bare = _bare_table(file, lines, delimiters)
    if bare is not None:
        return bare
    doubtful = None
    for number in range(1, min(len(lines), HEADER_WITHIN_LINES) + 1):
        for delimiter in delimiters:
            names = _split_line(lines[number - 1].lstrip("#% "), delimiter)
            headings = [Heading.of(name) for name in names[:2000]]
            roles = ("ghi",) if want_ghi else position_roles(headings, file.options)
            found = [candidates(role, headings, file.options) for role in roles or ()]
            if len(names) < 2 or not found or not all(found):
                continue
            table = _table_under(Table(file, delimiter, headings, number, []), lines)
            first_row = table.sample[0] if table.sample else []
            if all(k[0] < len(first_row) and is_number(first_row[k[0]]) for k in found):
                return table
            if delimiter != " " and (doubtful is None or len(first_row) >= len(names)):
                doubtful = table  # a title may name the columns too; a header's rows are as wide as it is
    return doubtful


def missing_columns(file: TextFile, wanted: str, example: str) -> ValueError:
    """The error for a file in which no fitting header was found."""
    given = [f"{role}={name!r}" for role in COLUMN_ROLES if (name := getattr(file.options, role)) is not None]
    first_line = file.head.strip().partition("\n")[0]
    return ValueError(
        f"found no columns for {wanted}{' with ' + ', '.join(given) if given else ''} in a file that starts "
        f"{first_line[:100]!r}; give them by name or number, as in {example}"
    )


def _table_under(table: Table, lines: list[str]) -> Table:
    """Fill in the sample, and take units from a row of them under the header."""
    below = [_split_line(line, table.delimiter) for line in lines[table.skip : table.skip + 200]]
    first = below[0] if below else []
    units = [Heading.of(f"_({cell})").unit for cell in first]
    if (UNITS.intersection(units) or ("-" in first and not any(units))) and not any(map(is_number, first)):
        for k, (heading, unit) in enumerate(zip(table.headings, units, strict=False)):
            table.headings[k] = Heading(heading.text, heading.words, heading.unit or unit)
        table.skip, below = table.skip + 1, below[1:]
    table.sample = [row for row in below if any(row) and not _is_comment(row)][:50]
    return table


def _bare_table(file: TextFile, lines: list[str], delimiters: Sequence[str]) -> Table | None:
    """A table whose first line is data already, with no line of names under it."""
    data = [(k, line) for k, line in enumerate(lines[:HEADER_WITHIN_LINES]) if line.strip(" \t,;")]
    while data and data[0][1].startswith("#") and not re.search(r"(?i)\b(x|lat|latitude|ghi)\b", data[0][1]):
        del data[0]
    for delimiter in sorted(delimiters, key=lambda mark: mark in ", "):  # "1,5;2,5" is two numbers
        rows = [_split_line(line, delimiter) for _, line in data[:5]]
        if rows and all(len(row) == len(rows[0]) and _is_data(row) for row in rows):
            width = len(rows[0]) - (not any(row[-1] for row in rows))
            headings = [Heading(f"column {k + 1}", (), "") for k in range(width)]
            return Table(file, delimiter, headings, data[0][0], rows, named=False)
    return None


def _is_data(row: list[str]) -> bool:
    numeric = sum(map(is_number, row))
    return numeric >= 2 or (numeric == 1 and len(row) == 2 and row[0][:1].isdigit())


def _is_comment(row: list[str]) -> bool:
    """A row that starts with # is a comment, unless it may be data whose id is like #7."""
    return row[0][:1] == "#" and (row[0][1:2] in ("", " ") or not any(map(is_number, row[1:])))


def _tidied(lines: Iterable[str], delimiter: str) -> Iterator[str]:
    for line in lines:
        if delimiter == " ":
            line = " ".join(line.split())
        yield _SPACE_AFTER_QUOTE.sub("", line) if '" ' in line else line


def _split_line(line: str, delimiter: str) -> list[str]:
    try:
        row = next(csv.reader(_tidied([line], delimiter), delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in row]
