"""The last steps that trace formats share."""

from collections.abc import Sequence
from dataclasses import replace

from mec_gym.data.geometry.tracks import Samples, merge_repeats, moving_trace, sort_samples, still_trace
from mec_gym.data.geometry.units import settle_units, warn_of_jumps, warn_of_strays
from mec_gym.data.records import Floats, Ints, Trace
from mec_gym.data.tables.text import TextFile


def assemble_trace(
    file: TextFile, format_name: str, samples: Samples, unit: str | None, average: bool = False
) -> Trace:
    """The trace of recorded samples; `unit` is what the file states of their positions."""
    samples = sort_samples(samples)
    xy, degrees = settle_units(file, samples.xy, samples.lines, unit, samples)
    samples = merge_repeats(replace(samples, xy=xy), average or file.options.duplicates == "mean")
    if len(samples.time_s) < len(xy):
        file.warnings.append(
            f"positions that repeat a device and time were merged: {len(xy) - len(samples.time_s)}"
        )
    file.details.setdefault("start", float(samples.time_s.min()))
    if samples.time_s.min() == samples.time_s.max():
        return assemble_still(file, format_name, samples.names, samples.xy, samples.lines, degrees)
    if len(samples.time_s) == len(samples.names):
        file.warnings.append(
            "every device has a single position, so each is present for an instant only; "
            "check the id column, or remove the times if the devices stand still"
        )
    warn_of_jumps(file, samples, degrees)
    return moving_trace(samples, degrees, file.origin(format_name, samples.names))


def assemble_still(
    file: TextFile, format_name: str, ids: Sequence[str], xy: Floats, lines: Ints, degrees: bool
) -> Trace:
    """The trace of devices that stand still."""
    warn_of_strays(file, xy, lines, degrees)
    return still_trace(ids, xy, degrees, file.origin(format_name, ids))
