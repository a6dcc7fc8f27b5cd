"""The last steps that trace formats share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mec_gym.data.files.text import TextFile
from mec_gym.data.geometry.tracks import Samples, merge_repeats, moving_trace, sort_samples, still_trace
from mec_gym.data.geometry.units import settle_units, warn_of_jumps, warn_of_strays
from mec_gym.data.records import Floats, Ints, Trace
from mec_gym.data.tables.dates import Times

_FAR_TRIP_M = 100_000.0
_LONG_GAP_S = 1800.0


@dataclass(frozen=True)
class Recording:
    """One file's samples on its own clock, which can still be joined with those of other files."""

    format: str
    samples: Samples
    unit: str | None
    """What the file states of the positions."""
    times: Times | None = None
    """How the file gives times, where they may be dates."""
    has_ids: bool = True
    has_spare_columns: bool = False
    average: bool = False


def assemble_trace(file: TextFile, recording: Recording) -> Trace:
    """Sorted tracks in known units, from time 0."""
    samples = sort_samples(recording.samples)
    xy, degrees = settle_units(file, samples.xy, samples.lines, recording.unit, samples)
    samples = replace(samples, xy=xy)
    samples = _without_lost_fixes(file, samples) if degrees else samples
    times = replace(recording.times or Times(samples.time_s), seconds=samples.time_s)
    file.start = times.earliest()
    samples = replace(samples, time_s=times.elapsed_s()) if recording.times else samples
    listed = len(samples.time_s)
    advice = "name the column that tells devices apart with id=, or " * recording.has_spare_columns
    average = recording.average or file.options.duplicates == "mean"
    samples = merge_repeats(samples, average, "line", f'; {advice}pass duplicates="mean"')
    if len(samples.time_s) < listed:
        file.warnings.append(
            f"positions that repeat a device and time were merged: {listed - len(samples.time_s)}"
        )
    if samples.time_s.min() == samples.time_s.max():
        return assemble_still(file, recording.format, samples.names, samples.xy, samples.lines, degrees)
    if len(samples.time_s) == len(samples.names):
        file.warnings.append(
            "every device has a single position, so each is present for an instant only; "
            "check the id column, or remove the times if the devices stand still"
        )
    warn_of_jumps(file, samples, degrees)
    _warn_of_gaps(file, samples)
    warn_of_strays(file, samples.xy, samples.lines, degrees, _FAR_TRIP_M)
    return moving_trace(samples, degrees, file.origin(recording.format, samples.names))


def assemble_still(
    file: TextFile, format_name: str, ids: Sequence[str], xy: Floats, lines: Ints, degrees: bool
) -> Trace:
    """The trace of devices that stand still."""
    warn_of_strays(file, xy, lines, degrees)
    return still_trace(ids, xy, degrees, file.origin(format_name, ids))


def _warn_of_gaps(file: TextFile, samples: Samples) -> None:
    """A logger that is switched off leaves a gap, in which its device would seem to creep across the map."""
    legs_s = np.diff(samples.time_s)[np.diff(samples.device) == 0]
    if file.options.max_gap_s or samples.steps_s is not None or not legs_s.size:
        return
    least_s = max(_LONG_GAP_S, 10 * np.median(legs_s))
    if (share := legs_s[legs_s > least_s].sum() / legs_s.sum()) > 0.1:
        file.warnings.append(
            f"{share:.0%} of the devices' time lies in gaps of over {least_s:g} s between positions, which are "
            "crossed in a straight line; to make a device absent in them, pass max_gap_s="
        )


def _without_lost_fixes(file: TextFile, samples: Samples) -> Samples:
    """A receiver without a fix reports (0, 0), which is out at sea."""
    kept = samples.xy.any(axis=1)
    if kept.all() or not kept.any() or np.abs(np.median(samples.xy[kept], axis=0)).max() < 1:
        return samples
    first = kept.argmin()
    file.warnings.append(
        f"fixes at latitude and longitude (0, 0) were left out: {(~kept).sum()}, one of them on line "
        f"{samples.lines[first]} for device {samples.names[samples.device[first]]!r:.60}"
    )
    used, device = np.unique(samples.device[kept], return_inverse=True)
    names = [samples.names[k] for k in used]
    return Samples(
        names, device, samples.time_s[kept], samples.xy[kept], samples.lines[kept], samples.steps_s
    )
