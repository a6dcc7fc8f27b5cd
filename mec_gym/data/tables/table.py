"""A table whose header is known: its columns by role, and their cells."""

import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from mec_gym.data.errors import BadRowsError, EmptyError
from mec_gym.data.files.text import TextFile, check_count
from mec_gym.data.options import COLUMN_ROLES
from mec_gym.data.tables.cells import TEXT, Cells, decimal_mark, is_number
from mec_gym.data.tables.headings import Heading, candidates
from mec_gym.data.tables.rows import split_rows

_TOTAL = re.compile(r"(?:grand )?totals?:?|sum:?", re.IGNORECASE)
_VALUE = re.compile(r"[^\w#(]{0,3}\d|(?:MULTI)?POINT|SRID|\[", re.IGNORECASE)
_ROWS_PER_CHUNK = 1 << 14
_LONGEST_LEGEND = 100

Rows = Iterator[tuple[int, list[str]]]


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
    layout: str = ""
    """The well-known layout that gave the headings."""
    legend: list[str] = field(default_factory=list)
    """The lines of text under the data, once it has been read."""

    @property
    def above(self) -> list[str]:
        """The lines of text above the header."""
        return self.file.head.split("\n", self.skip)[: max(self.skip - self.named, 0)]

    def column(self, role: str, name: str = "") -> dict[str, int]:
        """The column that has a role, under that role or another name; empty if there is none."""
        column = self.find(role)
        return {} if column is None else {name or role: column}

    def listed(self, columns: Iterable[int]) -> str:
        """Some columns' names, for a message."""
        return " and ".join(f"{self.headings[k].text!r:.40}" for k in islice(columns, 4))

    def ambiguous(self, columns: Sequence[int], role: str) -> ValueError:
        listed = " and ".join(f"{self.headings[k].text!r:.40} (column {k + 1})" for k in columns[:4])
        advice = f"choose with {role}=NAME or {role}=NUMBER" if role in COLUMN_ROLES else "remove one"
        return ValueError(f"{listed} could each be the {role}; {advice}")

    def find(self, role: str) -> int | None:
        """The column that has a role, if any; several are refused."""
        if not self.named and getattr(self.file.options, "id" if role == "site" else role, None) is None:
            return None
        found = candidates(role, self.headings, self.file.options)
        option = "id" if role == "site" else role
        if len(found) > 1:
            raise self.ambiguous(found, option)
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
        return self.cells(columns)

    def cells(self, columns: dict[str, int], partial: bool = False) -> dict[str, Cells]:
        """The cells of the columns. A `partial` look at some columns leaves all judgement to the full read."""
        lines, chunks = array("q"), []
        rows = split_rows(islice(self.file.lines(), self.skip, None), self.delimiter, self.skip)
        values = [column for role, column in columns.items() if not role.endswith("id")]
        rows = rows if partial else self._of_right_width(self._without_footer(rows, values), columns.values())
        picked = self._picked(rows, list(columns.values()), lines)
        while chunk := list(islice(picked, _ROWS_PER_CHUNK)):
            chunks.append(np.array(chunk, dtype=TEXT))
            check_count(len(lines))
        if not chunks:
            raise EmptyError("there are no rows under the header")
        numbers = np.frombuffer(lines, dtype=np.int64)
        return {
            role: Cells(
                self.headings[column].text, np.concatenate([chunk[:, k] for chunk in chunks]), numbers
            )
            for k, (role, column) in enumerate(columns.items())
        }

    def decimal(self, columns: Sequence[Cells], small: bool = False) -> str:
        """The table's decimal mark; `small` says that the columns' values stay under 1000."""
        others = (cell for row in self.sample for cell in row)
        return self.file.options.decimal or decimal_mark(columns, others, self.delimiter == ";", small)

    def _picked(self, rows: Rows, columns: list[int], lines: "array[int]") -> Iterator[list[str]]:
        header, needed = [self.headings[column].text for column in columns], max(columns) + 1
        for line, row in rows:
            cells = [row[column].strip() for column in columns] if len(row) >= needed else header
            if cells != header and line not in self.file.skipped:  # files joined end to end repeat the header
                lines.append(line)
                yield cells

    def _without_footer(self, rows: Rows, values: list[int]) -> Rows:
        """Hold back rows until it is known that data follows: the last may be totals or a legend."""
        last = next(rows, None)
        if last is None:
            return
        text: list[tuple[int, list[str]]] = []
        for line, row in rows:
            has_value = (k < len(row) and _VALUE.match(row[k]) is not None for k in values)
            short_and_apart = len(row) <= max(values) and line > last[0] + 1
            if (short_and_apart or not (all if text else any)(has_value)) and len(text) < _LONGEST_LEGEND:
                text.append((line, row))
                continue
            yield last
            yield from text
            last, text = (line, row), []
        if _TOTAL.fullmatch((text or [last])[-1][1][0].strip()):
            *rest, (line, _) = last, *text
            self.file.warnings.append(f"line {line} was taken as a row of totals and left out")
            yield from rest
            return
        yield last
        if text and not self._is_legend(text, apart=text[0][0] > last[0] + 1):
            yield from text

    def _is_legend(self, text: list[tuple[int, list[str]]], apart: bool) -> bool:
        line, first = text[0]
        prose = not any(first[1:]) or len(first) != len(self.headings)
        if not prose or any(_VALUE.match(row[0]) and any(map(is_number, row[1:])) for _, row in text):
            return False
        self.legend = [self.delimiter.join(row) for _, row in text]
        if not (apart and " " in self.legend[0].strip()) or any(map(is_number, first)):
            self.file.warnings.append(f"the text from line {line} on was taken as a legend and left out")
        return True

    def _of_right_width(self, rows: Rows, columns: Iterable[int]) -> Rows:
        width, needed = len(self.headings), max(columns) + 1
        widths: Counter[int] = Counter()
        first_line_of_width: dict[int, int] = {}
        for line, row in rows:
            if len(row) >= needed and not (len(row) > width and "".join(row[width:]).strip()):
                widths[len(row)] += 1
                first_line_of_width.setdefault(len(row), line)
                yield line, row
            elif self.file.options.missing == "skip":
                self.file.skipped.add(line)
            else:
                problem = f"ends before the column {self.headings[needed - 1].text!r:.60}: {row!r:.80}"
                if len(row) > width:
                    problem = (
                        f"has {len(row)} cells where {width} are expected; "
                        f"a value that holds {self.delimiter!r} needs quotes"
                    )
                few = 2 * sum(needed <= len(each) <= width for each in self.sample) >= len(self.sample)
                raise BadRowsError(f"line {line} {problem}", [line], few)
        if len(widths) > 1:
            (usual, _), (odd, _) = widths.most_common(2)
            self.file.warnings.append(
                f"line {first_line_of_width[odd]} has {odd} cells where most rows have {usual}; "
                "check that its values are in the right columns"
            )
