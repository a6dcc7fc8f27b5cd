"""A table's times, from whichever columns hold them."""

import re
from dataclasses import replace

import numpy as np

from mec_gym.data.limits import LARGEST_NUMBER
from mec_gym.data.records import Floats
from mec_gym.data.tables import dates
from mec_gym.data.tables.cells import TEXT, Cells, is_number, numbers
from mec_gym.data.tables.dates import DAY_S, Times
from mec_gym.data.tables.headings import CALENDAR, TIME_UNITS
from mec_gym.data.tables.table import Table

SECONDS_IN = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": DAY_S}
ASSUMED_SECONDS = "s (assumed)"
_EPOCH_RANGE_S = (3e8, 4e9)  # 1979 to 2096
_SPREADSHEET_DAYS = (25_569, 73_050)  # 1970 to 2099, counted from the end of 1899


def read_times(table: Table, columns: dict[str, int], cells: dict[str, Cells], mark: str) -> Times:
    """Combine the time columns, and note the unit taken."""
    options, units = table.file.options, table.file.units
    units["time"] = "date and time"
    time, date = cells.get("time"), cells.get("date")
    if time is not None and options.frame_rate is not None:
        units["time"] = f"frames, {options.frame_rate:g} a second"
        return Times(numbers(time, mark) / options.frame_rate)
    if time is not None and any(map(dates.PERIOD.match, time.text[:3])):
        return _from_periods(time)
    if time is not None and sum(map(dates.is_clock, time.text[:3])) >= min(len(time.text), 3) / 2:
        if date is not None:
            joined = np.strings.add(np.strings.add(date.text, " "), time.text)
            return dates.read_dates(
                Cells(f"{date.name} and {time.name}", joined, time.lines), options.day_first
            )
        if "day" in cells or "doy" in cells:
            days = _from_parts({role: cells[role] for role in (*CALENDAR[:3], "doy") if role in cells}, mark)
            return Times(days.seconds + dates.clock_seconds(time), days.dated)
        units["time"] = "time of day"
        return Times(_within_a_day(time))
    if time is not None and date is not None and is_number(time.text[0]) and len(set(date.text)) > 1:
        return _number_within_date(table, time, date, columns["time"], mark)
    single = time or date
    if single is None:
        times = _from_parts({role: cells[role] for role in (*CALENDAR, "doy") if role in cells}, mark)
        units["time"] = units["time"] if times.dated else " + ".join(columns)
        return times
    role = "time" if time is not None else "date"
    if _holds_numbers(single, role) or (options.time_unit and is_number(single.text[0])):
        return _from_numbers(table, single, columns[role], mark)
    times = dates.read_dates(single, options.day_first)
    clock = {part: cells[part] for part in CALENDAR[3:] if part in cells}
    return replace(times, seconds=times.seconds + _from_parts(clock, mark).seconds) if clock else times


def _from_periods(cells: Cells) -> Times:
    """Cells such as 2024-03-31T14:00/2024-03-31T15:00."""
    starts, _, ends = np.strings.partition(cells.text, np.array("/", TEXT))
    first, last = (dates.read_dates(replace(cells, text=text), True) for text in (starts, ends))
    lengths_s = last.seconds - first.seconds
    if (lengths_s <= 0).any():
        raise cells.errors(np.flatnonzero(lengths_s <= 0), "does not end after it starts")
    return replace(first, lengths_s=lengths_s)


def _holds_numbers(cells: Cells, role: str) -> bool:
    first = cells.text[0]
    if dates.is_compact(first) or (role == "date" and dates.is_compact(first + "0000")):
        return False
    return any(map(is_number, cells.text[:3]))


def _within_a_day(cells: Cells) -> Floats:
    seconds = dates.clock_seconds(cells)
    order = np.argsort(seconds)
    jumps = np.diff(seconds[order])
    if jumps.size and jumps.max() > DAY_S / 2 and seconds.max() < DAY_S:
        raise cells.error(order[jumps.argmax()], "may be before or after midnight; add a column of dates")
    return seconds


def _stated_unit(table: Table, column: int) -> str | None:
    heading = table.headings[column]
    named = table.file.options.time_unit or TIME_UNITS.get(heading.unit) or TIME_UNITS.get(heading.key)
    stating = rf"(?i)\b(?:time|{re.escape(heading.text)})(?: units?\W{{1,3}}| (?:is )?in | ?[(\[])(\w+)"
    above = {TIME_UNITS.get(word.lower()) for word in re.findall(stating, "\n".join(table.above))} - {None}
    return named or (above.pop() if len(above) == 1 else None)


def _number_within_date(table: Table, time: Cells, date: Cells, column: int, mark: str) -> Times:
    """Numbers beside several dates: either they say it all, or they count from each midnight."""
    times = _from_numbers(table, time, column, mark)
    if times.dated or times.seconds.max() > DAY_S:
        return times
    if _stated_unit(table, column) is None:
        raise time.error(0, f"stands beside {date.name!r:.40} but has no unit; pass time_unit=")
    days = dates.read_dates(date, table.file.options.day_first)
    return replace(days, seconds=days.seconds + times.seconds)


def _from_numbers(table: Table, cells: Cells, column: int, mark: str) -> Times:
    values = numbers(cells, mark, largest=np.finfo(np.float64).max)
    unit, typical = _stated_unit(table, column), float(np.sort(values)[len(values) // 2])
    epoch_units = [unit] if unit else ["s", "ms", "us", "ns"]
    epoch = [
        name for name in epoch_units if _EPOCH_RANGE_S[0] < typical * SECONDS_IN[name] < _EPOCH_RANGE_S[1]
    ]
    if unit is None and not epoch and _may_be_spreadsheet_days(values, table.headings[column].key):
        raise cells.error(0, 'may be seconds or a spreadsheet\'s days; pass time_unit="s" or time_unit="d"')
    if unit is None and "frame" in table.headings[column].words:
        table.file.warnings.append(
            f"{cells.name!r:.60} was taken as seconds; if it counts frames, pass frame_rate="
        )
    taken = epoch[0] if epoch else unit or "s"
    table.file.units["time"] = f"{taken} since 1970" if epoch else unit or ASSUMED_SECONDS
    bad = np.flatnonzero(np.abs(values) / LARGEST_NUMBER > 1 / SECONDS_IN[taken])
    if bad.size:
        raise cells.error(
            bad[0], f"is too large for a time in {taken}; pass time_unit= if that is not its unit"
        )
    seconds = values * SECONDS_IN[taken]
    strays = np.flatnonzero((seconds < _EPOCH_RANGE_S[0]) | (seconds > _EPOCH_RANGE_S[1]))
    if epoch and strays.size:
        raise cells.errors(strays, f"does not fit the other times, which are {taken} since 1970")
    return Times(seconds.round(6) if taken == "d" else seconds, bool(epoch), bool(epoch))


def _may_be_spreadsheet_days(values: Floats, name: str) -> bool:
    if values.min() < _SPREADSHEET_DAYS[0] or values.max() > _SPREADSHEET_DAYS[1]:
        return False
    steps = np.diff(np.unique(values))
    return "date" in name or bool(
        steps.size > 0 and np.median(steps) < 0.05 and (values.round(3) != values).any()
    )


def _from_parts(parts: dict[str, Cells], mark: str) -> Times:
    """Times from columns of year, month, day, hour, minute and second, or some of them."""
    seconds = np.zeros(len(next(iter(parts.values())).text))
    dated = "month" in parts and "day" in parts
    if dated:
        seconds += _midnights(parts)
    elif "doy" in parts:
        ones = replace(parts["doy"], text=np.full(len(seconds), "1", TEXT))
        seconds += _midnights(parts | {"month": ones, "day": ones})
        seconds, dated = seconds + (numbers(parts["doy"], mark, 367) - 1) * DAY_S, True
    elif "month" in parts or ("year" in parts and len(set(parts["year"].text)) > 1):
        raise ValueError("the columns give a year or a month but no full date; add the day, or pass time=")
    for role, unit in (("day", "d"), ("hour", "h"), ("minute", "min"), ("second", "s")):
        if role in parts and not (dated and role == "day"):
            clock = role == "hour" and dates.is_clock(parts[role].text[0])
            largest = {"h": 24, "min": 60, "s": 61}[unit] if dated else LARGEST_NUMBER / SECONDS_IN[unit]
            cells = parts[role]
            seconds += (
                dates.clock_seconds(cells) if clock else numbers(cells, mark, largest) * SECONDS_IN[unit]
            )
    return Times(seconds, dated)


def _midnights(parts: dict[str, Cells]) -> Floats:
    month, day = (numbers(parts[role], ".", 31) for role in ("month", "day"))
    plain_year = 2000.0 if ((month == 2) & (day == 29)).any() else 2001.0
    year = numbers(parts["year"], ".", 9999) if "year" in parts else np.full(len(day), plain_year)
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    text = np.array([f"{y:g}-{m:02g}-{d:02g}" for y, m, d in zip(year, month, day, strict=True)], dtype=TEXT)
    return dates.read_dates(Cells("the date", text, parts["day"].lines), True).seconds
