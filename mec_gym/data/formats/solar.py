"""Irradiance tables: TMY3, NSRDB, PVGIS, CAMS, NASA POWER, SURFRAD, or any with a time and GHI."""

import re
from dataclasses import replace

import numpy as np

from mec_gym.data.files.text import TextFile
from mec_gym.data.formats.sunlight import implausible, stated_unit
from mec_gym.data.limits import MAX_GHI_W_PER_M2
from mec_gym.data.records import Bools, Floats, Ints, Irradiance
from mec_gym.data.tables.cells import Cells, numbers, numbers_or_nan
from mec_gym.data.tables.clocks import time_columns, warn_of_unused_times
from mec_gym.data.tables.dates import Times
from mec_gym.data.tables.header import likely_names, missing_columns, open_table
from mec_gym.data.tables.table import Table
from mec_gym.data.tables.times import ASSUMED_SECONDS, read_times

NIGHT_OFFSET_W_PER_M2 = -50.0
"""Pyranometers read a little under zero at night; anything lower is a fill value."""


def irradiance_from_table(file: TextFile) -> Irradiance:
    """GHI in W/m², in order of time."""
    table, clock, column = _open(file)
    cells = table.read(clock | {"ghi": column})
    mark = table.decimal([cells[role] for role in ("ghi", "time", "hour") if role in cells])
    times = _as_one_year(file, read_times(table, clock, cells, mark))
    order = np.argsort(times.seconds, kind="stable")
    time_s = times.elapsed_s()[order]
    steps_s = np.diff(np.unique(time_s))
    step_s = float(np.median(steps_s)) if steps_s.size else 0.0
    ghi = _watts(table, cells["ghi"], column, mark, times, step_s)[order]
    lines = cells["ghi"].lines[order]
    kept = np.flatnonzero(~np.isnan(ghi))
    kept = kept[_first_of_repeats(time_s[kept], ghi[kept], lines[kept])]
    time_s, ghi = time_s[kept] - time_s[kept[0]], ghi[kept]
    _warn_of_steps(file, time_s, lines[kept], step_s)
    if not times.dated:
        warn_of_unused_times(table, clock | {"ghi": column})
    file.start, file.details["step_s"] = replace(times, seconds=times.seconds[order][kept]).earliest(), step_s
    return Irradiance(time_s, ghi, origin=file.origin(_format_name(table, clock)))


def _open(file: TextFile) -> tuple[Table, dict[str, int], int]:
    table = open_table(file, "irradiance")
    column = None if table is None else table.find("ghi")
    if table is not None and column is not None:
        if clock := time_columns(table, [column]):
            return table, clock, column
        raise ValueError("found GHI but no column of times; name it with time=")
    if table is not None and len(table.headings) == 2:
        return table, {"time": 0}, 1
    if re.fullmatch(r"[\W_]*ghi[^,]*", file.first_line, re.IGNORECASE) and file.container:
        raise ValueError("found GHI but no times; give it an index of times, or one named time")
    if names := tilted(file):
        how = 'ghi="G(i)"' if "G(i)" in names else f"the sum of {', '.join(names)} as a Series"
        raise ValueError(
            f"this PVGIS series is the sunlight on a panel, and has no GHI; to use it, pass {how}"
        )
    advice = "give them by name or number, as in time=1, ghi=2, or read the file with pvlib and pass its GHI"
    raise missing_columns(file, "time and GHI", advice)


def tilted(file: TextFile) -> list[str]:
    """PVGIS's columns of sunlight on an inclined plane."""
    return [name for name in likely_names(file) if name in ("G(i)", "Gb(i)", "Gd(i)", "Gr(i)")]


def _format_name(table: Table, clock: dict[str, int]) -> str:
    if {"date", "time", "etr", "etrn"} <= {heading.key for heading in table.headings}:
        return "tmy3"
    above = "\n".join(table.above).lower()
    if "year" in clock and "location id" in above:
        return "nsrdb"
    if "nasa/power" in above:
        return "nasa-power"
    signs = {"G(h)": "pvgis", "Observation period": "cams"}
    known = (signs[each.text] for each in table.headings if each.text in signs and not table.file.container)
    return table.layout or next(known, "csv")


def _as_one_year(file: TextFile, times: Times) -> Times:
    """A typical year takes each month from a different year: lay those months end to end."""
    # Months turn in UTC or in local time, and midnight may close the day before, as 24:00 does.
    for back_s in dict.fromkeys((0, 1, -times.zone_s, 1 - times.zone_s)) if times.dated else ():
        moments = (times.seconds - back_s).astype(np.int64).astype("datetime64[s]")
        months = moments.astype("datetime64[M]")
        distinct = np.unique(months).astype(np.int64)
        if len(set(distinct % 12)) < len(distinct) or len(set(distinct // 12)) == 1:
            continue
        month = months.astype(np.int64) % 12
        within_s = times.seconds - months.astype("datetime64[s]").astype(np.int64)
        leap_day = (month == 1) & (within_s - back_s >= 28 * 86_400)
        leap = leap_day.sum() > 1 or (within_s[leap_day] - back_s < 29 * 86_400 - 1).any()
        within_s -= 86_400 * leap_day * (not leap)  # pvlib puts 24:00 of 28 February on 1 March
        january = np.datetime64("2000-01" if leap else "2001-01")
        seconds = (january + month.astype("timedelta64[M]")).astype("datetime64[s]").astype(
            np.int64
        ) + within_s
        if np.ptp(seconds) < np.ptp(times.seconds) - 86_400:
            file.details["typical_year"] = True
            return replace(times, seconds=seconds)
    return times


def _watts(table: Table, cells: Cells, column: int, mark: str, times: Times, step_s: float) -> Floats:
    """The column in W/m², with NaN where a missing value is to be skipped."""
    file, unit = table.file, stated_unit(table, table.headings[column])
    file.units["ghi"] = unit.name if unit else "W/m2"
    scale: float | Floats = unit.size if unit else 1.0
    if unit and unit.per_row:
        if times.lengths_s is None and step_s < 1e-6:
            raise ValueError(f"GHI in {unit.name} needs rows at two times to give a power")
        scale = scale / (step_s if times.lengths_s is None else times.lengths_s)
    ghi = np.clip(numbers_or_nan(cells, mark), -1e100, 1e100) * scale
    missing = ~((ghi >= NIGHT_OFFSET_W_PER_M2) & (ghi <= MAX_GHI_W_PER_M2))
    if missing.any():
        _check_skipping(file, cells, missing, mark)
    ghi[missing] = np.nan
    if (ghi < 0).any():
        file.warnings.append(
            f"GHI under zero was taken as 0, first on line {cells.lines[(ghi < 0).argmax()]}"
        )
    if not file.options.ghi_unit and (note := implausible(ghi, times, step_s, unit)):
        file.warnings.append(note)
    return np.maximum(ghi, 0.0) + 0.0


def _check_skipping(file: TextFile, cells: Cells, missing: Bools, mark: str) -> None:
    row = missing.argmax()
    if file.options.missing == "skip" and not missing.all():
        file.warnings.append(
            f"rows without a valid GHI were skipped: {missing.sum()}, the first on line {cells.lines[row]}"
        )
        return
    try:
        numbers(cells.only(np.arange(len(missing)) == row), mark)
        problem = cells.error(row, f"is outside 0 to {MAX_GHI_W_PER_M2:g} W/m²")
    except ValueError as error:
        problem = error
    advice = "" if missing.all() else '; to leave out such rows, pass missing="skip"'
    values = numbers_or_nan(cells, mark)
    if len(np.unique(values[missing & (values > 0)])) > 2:  # fill values are all alike
        advice = '; if it is an energy per row, pass ghi_unit=, such as "Wh/m2" or "J/m2"'
    raise ValueError(f"{problem}{advice}")


def _first_of_repeats(time_s: Floats, ghi: Floats, lines: Ints) -> Bools:
    repeats = np.diff(time_s) == 0
    clashes = np.flatnonzero(repeats & (np.diff(ghi) != 0))
    if clashes.size:
        k = clashes[0]
        raise ValueError(
            f"lines {lines[k]} and {lines[k + 1]} give different GHI for the same time; "
            "keep one place to a file, and give the time zone if clocks change"
        )
    return np.concatenate(([True], ~repeats))


def _warn_of_steps(file: TextFile, time_s: Floats, lines: Ints, step_s: float) -> None:
    gaps = np.flatnonzero(np.diff(time_s) > max(2.5 * step_s, 600.0))
    if gaps.size:
        k = gaps[0]
        file.warnings.append(
            f"{time_s[k + 1] - time_s[k]:g} s pass from line {lines[k]} to line {lines[k + 1]}, but the "
            f"usual step is {step_s:g} s; such gaps ({gaps.size}) are bridged, not taken as night"
        )
    if file.units["time"] == ASSUMED_SECONDS and step_s == 1 and len(time_s) % 24 == 0:
        file.warnings.append('the times were taken as seconds; if they are hours, pass time_unit="h"')
