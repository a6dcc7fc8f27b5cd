"""Which of a table's columns give the time: by their names, or else by what they hold."""

from collections.abc import Collection

from mec_gym.data.tables import dates
from mec_gym.data.tables.content import times_held
from mec_gym.data.tables.headings import CALENDAR
from mec_gym.data.tables.table import Table


def time_columns(table: Table, used: Collection[int]) -> dict[str, int]:
    """The columns that give the time, by role; none if the table has no times."""
    found = named_time_columns(table)
    of_day = "time" in found and _holds_clock(table, found["time"])
    has_day = not found.keys().isdisjoint(("date", "day", "doy"))
    if ("time" in found and (has_day or not of_day)) or (has_day and "hour" in found):
        return found
    held = times_held(table, used)
    if "date" in found and (table.file.options.date or held.get(found["date"], "date") != "date"):
        held = {column: form for column, form in held.items() if form == "clock"}
    moment, epoch, date, clock = (
        [column for column, form in held.items() if form == wanted and column not in found.values()]
        for wanted in ("moment", "epoch", "date", "clock")
    )
    if of_day:
        return found | _date_beside(table, date)
    if moment or (epoch and not found):
        chosen = _one(table, "time", moment or epoch)
        if not moment:
            table.file.warnings.append(f"{table.listed(epoch)} was taken as the time since 1970")
        return chosen
    if has_day:
        return found | ({} if found.keys() & CALENDAR[3:] else _one(table, "time", clock))
    if found.keys() <= {"year", "month"} and (date or clock):
        found = {}
    return found | _one(table, "date", date) | ({} if found else _one(table, "time", clock))


def named_time_columns(table: Table) -> dict[str, int]:
    """The columns that options or names give for the time."""
    options = table.file.options
    if options.frame_rate is not None:
        frames = table.column("time") if options.time else table.column("frame", "time")
        if not frames:
            raise ValueError("frame_rate= needs a column of frames; name it with time=")
        return frames
    found = table.column("date") | table.column("time")
    if options.time is not None and options.date is None and not _holds_clock(table, found["time"]):
        return {"time": found["time"]}
    if "time" in found and ("date" in found or not _holds_clock(table, found["time"])):
        return found
    parts = {role: column for role in CALENDAR if (column := table.find(role)) is not None}
    if "date" in found:
        return found | {role: parts[role] for role in CALENDAR[3:] if role in parts}
    if "month" not in parts and "day" not in parts:
        parts |= table.column("doy")
    if "time" in found:
        return found | {role: parts[role] for role in (*CALENDAR[:3], "doy") if role in parts}
    if not parts and table.named and not table.headings[0].text and 0 in times_held(table, ()):
        return {"time": 0}  # a data frame's unnamed index
    return parts


def warn_of_unused_times(table: Table, columns: dict[str, int]) -> None:
    """Note the other columns of times, unless an option has settled the matter."""
    options = table.file.options
    if not (options.time or options.date or options.frame_rate) and (
        others := times_held(table, columns.values())
    ):
        taken = [column for role, column in columns.items() if role in ("time", "date", "doy", *CALENDAR)]
        table.file.warnings.append(
            f"the time is taken from {table.listed(taken)}, not from {table.listed(others)}; choose with time="
        )


def _date_beside(table: Table, columns: list[int]) -> dict[str, int]:
    """Dates beside a named time of day may be its own or some others, so the choice is told."""
    if not columns:
        return {}
    if table.file.options.time or len(columns) > 1:
        table.file.warnings.append(
            f"the dates in {table.listed(columns)} are not used; to use them, pass date="
        )
        return {}
    table.file.warnings.append(f"{table.listed(columns)} was taken as the date; to leave it out, pass time=")
    return {"date": columns[0]}


def _holds_clock(table: Table, column: int) -> bool:
    return any(dates.is_clock(row[column]) for row in table.sample[:5] if column < len(row))


def _one(table: Table, role: str, columns: list[int]) -> dict[str, int]:
    if len(columns) > 1:
        raise table.ambiguous(columns, role)
    return {role: columns[0]} if columns else {}
