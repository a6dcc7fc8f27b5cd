"""Lines split into cells."""

import csv
import re
from collections.abc import Iterable, Iterator

from mec_gym.data.tables.cells import POINT, is_number

DELIMITERS = (",", ";", "\t", "|", " ")
_BLANK = " \t\xa0`\x1a"  # with the fence of pasted text and the end mark of DOS
_PROSE = re.compile(r"#(?:\d+[.)])?(?: |$)")  # "# Note", or "#12. GHI" in a numbered list
_SPACE_AFTER_QUOTE = re.compile(r'(?<=[^\s",;|]") +(?=[,;|\t]|$)')


def split_rows(lines: Iterable[str], delimiter: str, skipped: int = 0) -> Iterator[tuple[int, list[str]]]:
    """Each row that is neither blank nor a comment, with the line that it starts on."""
    reader = csv.reader(_tidied(lines, delimiter), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = skipped + 1
    try:
        for row in reader:
            if "".join(row).strip(_BLANK) and not (row[0][:1] == "#" and is_comment(row)):
                yield line, row
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"line {line} has an unclosed or stray quote, or too long a cell ({error})"
        ) from None


def split_line(line: str, delimiter: str) -> list[str]:
    """One line's cells, or none if it cannot be split."""
    try:
        row = next(csv.reader(_tidied([line], delimiter), delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in row]


def is_comment(row: list[str]) -> bool:
    """A row that starts with # is a comment, unless it may be data whose id is like #7."""
    return row[0][:1] == "#" and (
        _PROSE.match(row[0]) is not None or not any(is_number(cell) or POINT.match(cell) for cell in row[1:])
    )


def _tidied(lines: Iterable[str], delimiter: str) -> Iterator[str]:
    for line in lines:
        if delimiter == " ":
            line = " ".join(line.split())
        yield _SPACE_AFTER_QUOTE.sub("", line) if '" ' in line else line
