"""Dates and clock times as people write them."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime

import numpy as np

from mec_gym.data.records import Floats
from mec_gym.data.tables.cells import Cells

DAY_S = 86_400.0
_EPOCH = datetime(1970, 1, 1)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:^|(?<=[\sT,_]))(?P<h>\d{1,2}):(?P<m>[0-5]\d)(?::(?P<s>(?:[0-5]\d|60)(?:[.,]\d+)?))?\s?(?P<half>[AP]M)?"
    r"\s?(?P<utc>Z|UTC|GMT)?\s?(?:(?P<sign>[+-])(?P<zone_h>\d\d?):?(?P<zone_m>\d\d)?)?$",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
_NAMED_MONTH = re.compile(
    r"(?:[a-z]{3,9},? )??(?:(?P<d1>\d\d?)(?:st|nd|rd|th|\.)?[- ](?P<m1>[a-z]{3,9})"
    r"|(?P<m2>[a-z]{3,9})\.? (?P<d2>\d\d?)(?:st|nd|rd|th)?)[.,]?[- ](?P<y>\d{4}|\d\d)"
)
_COMPACT = re.compile(r"((?:19|20)\d{6}):?([01]\d|2[0-3])([0-5]\d)([0-5]\d)?")
PERIOD = re.compile(r"^(\d{4}-\d\d-\d\d[^/]*)/(\d{4}-\d\d-\d\d[^/]*)$")  # ISO 8601's start/end


@dataclass(frozen=True)
class Times:
    """Seconds on the file's own clock."""

    seconds: Floats
    dated: bool = False
    """Whether the seconds count from 1970."""
    zoned: bool = False

    zone_s: float = 0.0
    """How far the first row's clock is ahead of UTC."""
    any_order: bool = False
    """Whether dates were given whose day and month could not be told apart."""
    lengths_s: Floats | None = None
    """Where each time is the start of a stated period."""

    def earliest(self) -> "Times":
        return replace(self, seconds=self.seconds.min(keepdims=True), lengths_s=None)

    def label(self, later_s: float = 0.0) -> str | float:
        """The first moment, or a later one, as the file would give it."""
        seconds = self.seconds[0] + later_s
        if not self.dated:
            return float(seconds)
        return str(np.datetime64(int(seconds // 1), "s")) + "Z" * self.zoned

    def elapsed_s(self) -> Floats:
        """Seconds from the earliest; dates are held to the microsecond, so finer digits are noise."""
        elapsed_s: Floats = self.seconds - self.seconds.min()
        return elapsed_s.round(6) if self.dated else elapsed_s


def is_compact(text: str) -> bool:
    """Whether digits read as YYYYMMDDhhmm[ss]."""
    match = _COMPACT.fullmatch(text)
    return match is not None and "01" <= text[4:6] <= "12" and "01" <= text[6:8] <= "31"


def is_clock(text: str) -> bool:
    """Whether the text is a time of day without a date."""
    return _CLOCK.match(text) is not None


def is_date(text: str) -> bool:
    """Whether the text is a date, with or without a time of day."""
    for day_first in (True, False):
        with suppress(ValueError, OverflowError):
            return bool(moment(text, day_first))
    return False


def clock_seconds(cells: Cells) -> Floats:
    """Times of day as seconds; the hours may run past 24."""
    seconds = np.empty(len(cells.text))
    for row, text in enumerate(cells.text):
        match = _CLOCK.match(text)
        seconds[row] = np.nan if match is None else _seconds(match)
    if np.isnan(seconds).any():
        raise cells.errors(np.flatnonzero(np.isnan(seconds)), "is not a time of day like the first rows'")
    return seconds


def read_dates(cells: Cells, day_first: bool | None) -> Times:
    """Dates, with or without a time of day."""
    if day_first is None:
        day_first = _shown_order(cells)
    if day_first is not None:
        seconds, zoned = _parse(cells, day_first)
        clock = _CLOCK.search(cells.text[0])
        return Times(seconds, True, zoned, _zone_s(clock) if clock else 0.0)
    (seconds, _), (swapped, _) = _parse(cells, True), _parse(cells, False)
    differ = np.flatnonzero(np.abs((seconds - seconds[0]) - (swapped - swapped[0])) > 1)
    if differ.size:
        raise cells.error(
            differ[0], "may have the day or the month first; pass day_first=true or day_first=false"
        )
    # The order does not matter here, so no date is claimed.
    return Times((seconds - seconds.min() // DAY_S * DAY_S).round(6), any_order=True)


def _shown_order(cells: Cells) -> bool | None:
    """Whether the day comes first, by a field over 12, the column's name or the dots; None if unknown."""
    separators = set()
    for text in cells.text:
        if match := _YEAR_LAST.match(text):
            if max(int(match[1]), int(match[3])) > 12:
                return int(match[1]) > 12
            separators.add(match[2])
    if stated := re.search(r"(dd)\W?mm\W?yy|mm\W?dd\W?yy", cells.name.lower()):
        return stated[1] is not None
    return True if separators <= {"."} else None


def _parse(cells: Cells, day_first: bool) -> tuple[Floats, bool]:
    seconds, zoned, bad = np.empty(len(cells.text)), np.zeros(len(cells.text), np.bool_), []
    for row, text in enumerate(cells.text):
        try:
            seconds[row], zoned[row] = moment(text, day_first)
        except (ValueError, OverflowError):
            bad.append(row)
    if bad:
        order = f" with the {'day' if day_first else 'month'} first" * bool(
            _YEAR_LAST.match(cells.text[bad[0]])
        )
        raise cells.errors(bad, f"is not a date and time{order}, such as 2024-03-31 14:05:00")
    if (zoned != zoned[0]).any():
        problem = f"has {'no' if zoned[0] else 'a'} time zone, unlike line {cells.lines[0]}"
        raise cells.error((zoned != zoned[0]).argmax(), problem)
    return seconds, bool(zoned[0])


def moment(text: str, day_first: bool) -> tuple[float, bool]:
    """Seconds since 1970, and whether the text has a time zone."""
    if match := _COMPACT.fullmatch(text):
        text = f"{match[1]}T{match[2]}:{match[3]}:{match[4] or '00'}"
    if text[4:5] == "-" or text[8:9] == "T":
        try:
            moment = datetime.fromisoformat(text)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp(), moment.tzinfo is not None
        except ValueError:
            pass  # 24:00, one-digit hours and the like are read below
    if len(text) > 80:
        raise ValueError(text)
    text = " ".join(text.split())
    clock = _CLOCK.search(text)
    day = _date(text[: clock.start()].rstrip(" Tt,_") if clock else text, day_first)
    midnight_s = (day - _EPOCH.date()).days * DAY_S
    if clock is None:
        return midnight_s, False
    if int(clock["h"]) * 60 + int(clock["m"]) > 24 * 60:
        raise ValueError(text)
    return midnight_s + _seconds(clock), bool(clock["utc"] or clock["sign"])


def _date(text: str, day_first: bool) -> date:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
        return date(year, month, day)
    if match := _YEAR_LAST.fullmatch(text):
        day, month = (int(match[1]), int(match[3])) if day_first else (int(match[3]), int(match[1]))
        return date(_year(match[4]), month, day)
    if match := _NAMED_MONTH.fullmatch(text.lower()):
        month = _MONTHS.index((match["m1"] or match["m2"])[:3]) + 1
        return date(_year(match["y"]), month, int(match["d1"] or match["d2"]))
    raise ValueError(text)


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < 69 else 1900)


def _seconds(clock: re.Match[str]) -> float:
    hour = int(clock["h"])
    if clock["half"] and hour <= 12:
        hour = hour % 12 + 12 * (clock["half"].upper() == "PM")
    seconds = hour * 3600 + int(clock["m"]) * 60 + float((clock["s"] or "0").replace(",", "."))
    return seconds - _zone_s(clock)


def _zone_s(clock: re.Match[str]) -> float:
    ahead_s = int(clock["zone_h"] or 0) * 3600 + int(clock["zone_m"] or 0) * 60
    return -ahead_s if clock["sign"] == "-" else ahead_s
