"""Turn loose samples, in any order, into a trace's sorted tracks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mec_gym.data.records import Floats, Ints, Origin, Trace


@dataclass
class Samples:
    """Positions of devices at times, as a file lists them."""

    names: Sequence[str]
    device: Ints
    """Each sample's index into `names`."""
    time_s: Floats
    xy: Floats
    lines: Ints
    """Each sample's line in its file, or row in its array."""
    steps_s: Floats | None = None
    """The times at which every present device is listed, where the format has such times."""


def natural_key(name: str) -> tuple[list[str | tuple[int, str]], str]:
    """A sort key that puts car2 before car10."""
    parts = re.split(r"([0-9]+)", name)
    return [(len(p.lstrip("0")), p.lstrip("0")) if i % 2 else p for i, p in enumerate(parts)], name


def number_names(labels: Sequence[str]) -> tuple[list[str], Ints]:
    """The distinct labels, and each label's index among them."""
    index: dict[str, int] = {}
    codes = np.fromiter((index.setdefault(label, len(index)) for label in labels), np.int64, len(labels))
    return list(index), codes


def sort_samples(samples: Samples) -> Samples:
    """Order samples by device and time, and devices by name."""
    by_name = sorted(range(len(samples.names)), key=lambda k: natural_key(samples.names[k]))
    device = np.argsort(by_name)[samples.device]
    order = np.lexsort((samples.time_s, device))
    names = [samples.names[k] for k in by_name]
    return Samples(
        names, device[order], samples.time_s[order], samples.xy[order], samples.lines[order], samples.steps_s
    )


def merge_repeats(samples: Samples, average: bool, place: str, advice: str = "") -> Samples:
    """Leave one of the sorted samples per device and time; differing ones are averaged or refused."""
    repeats = (np.diff(samples.device) == 0) & (np.diff(samples.time_s) == 0)
    if not repeats.any():
        return samples
    clashes = np.flatnonzero(repeats & (samples.xy[1:] != samples.xy[:-1]).any(axis=1))
    if clashes.size and not average:
        k = clashes[0]
        raise ValueError(
            f"{place}s {samples.lines[k]} and {samples.lines[k + 1]} put device "
            f"{samples.names[samples.device[k]]!r:.60} in two places at the same time{advice}"
        )
    first = np.flatnonzero(np.r_[True, ~repeats])
    counts = np.diff(np.r_[first, len(samples.time_s)])
    shifts = samples.xy - np.repeat(samples.xy[first], counts, axis=0)
    xy = samples.xy[first] + np.add.reduceat(shifts, first) / counts[:, None]
    return Samples(
        samples.names, samples.device[first], samples.time_s[first], xy, samples.lines[first], samples.steps_s
    )


def moving_trace(samples: Samples, degrees: bool, origin: Origin) -> Trace:
    """The trace of sorted samples without repeats."""
    time_s = samples.time_s - samples.time_s.min()
    same_device = np.diff(samples.device) == 0
    if not (np.diff(time_s)[same_device] > 0).all():
        raise ValueError("the times span too wide a range to tell neighbouring samples apart")
    gap_after = np.zeros(len(time_s), dtype=np.bool_)
    if samples.steps_s is not None:
        step = np.searchsorted(np.unique(samples.steps_s), samples.time_s)
        gap_after[:-1] = same_device & (np.diff(step) > 1)
    offsets = np.searchsorted(samples.device, np.arange(len(samples.names) + 1)).astype(np.int64)
    xy = np.ascontiguousarray(samples.xy)
    return Trace(tuple(samples.names), offsets, time_s, xy, gap_after, degrees, False, origin=origin)


def still_trace(ids: Sequence[str], xy: Floats, degrees: bool, origin: Origin) -> Trace:
    """The trace of devices that stand still."""
    count = len(ids)
    order = sorted(range(count), key=lambda k: natural_key(ids[k]))
    return Trace(
        ids=tuple(ids[k] for k in order),
        offsets=np.arange(count + 1, dtype=np.int64),
        time_s=np.zeros(count),
        xy=np.ascontiguousarray(xy[order]),
        gap_after=np.zeros(count, dtype=np.bool_),
        degrees=degrees,
        still=True,
        origin=origin,
    )


def row_ids(count: int) -> tuple[str, ...]:
    """Ids for rows that have none."""
    return tuple(map(str, range(count)))
