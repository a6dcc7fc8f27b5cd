"""Following a recorded trace inside kernels."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

import numpy as np

from mec_gym.core.chance import unit
from mec_gym.core.jit import Array, Record, Records, kernel, record

if TYPE_CHECKING:
    from mec_gym.data.records import Trace

SAMPLE = record(time_s="f8", x="f8", y="f8", gap_after="?")
TRACK = record(first="i8", last="i8", enters_s="f8", leaves_s="f8")  # first and last index the samples
# A span of time with devices. An episode that starts after seen_from_s reaches it, and one that starts within
# room_s of its beginning stays in it. `share` is that of the spans' lengths up to and including this one.
PERIOD = record(seen_from_s="f8", from_s="f8", until_s="f8", room_s="f8", share="f8")

_SAMPLES: WeakValueDictionary[tuple[Trace, bytes], Records] = WeakValueDictionary()


def pack_trace(trace: Trace | None, xy_m: Array | None) -> tuple[Records, Records]:
    """A trace's samples and tracks, both empty without a trace. Environments share the samples."""
    if trace is None or xy_m is None:
        return np.zeros(0, SAMPLE), np.zeros(0, TRACK)
    key = (trace, xy_m[[0, -1]].tobytes())
    samples = _SAMPLES.get(key)
    if samples is None:
        samples = _SAMPLES[key] = np.zeros(len(xy_m), SAMPLE)
        samples["time_s"], samples["gap_after"] = trace.time_s, trace.gap_after
        samples["x"], samples["y"] = xy_m.T
    tracks = np.zeros(len(trace.ids), TRACK)
    tracks["first"], tracks["last"] = trace.offsets[:-1], trace.offsets[1:] - 1
    tracks["enters_s"] = -np.inf if trace.still else trace.time_s[tracks["first"]]
    tracks["leaves_s"] = np.inf if trace.still else trace.time_s[tracks["last"]]
    return samples, tracks


@lru_cache(maxsize=8)
def trace_periods(trace: Trace | None, window_s: float) -> Records:
    """The periods in which a trace has devices, for episodes that cover `window_s` of it."""
    if trace is None or trace.still:
        return np.zeros(0, PERIOD)
    from mec_gym.data.scene.presence import stays

    return pack_periods(*stays(trace), window_s)


def pack_periods(from_s: Array, until_s: Array, window_s: float) -> Records:
    """The union of some spans of time, in order."""
    order = np.argsort(from_s)
    from_s, until_s = from_s[order], np.maximum.accumulate(until_s[order])
    opens = from_s > np.append(-np.inf, until_s[:-1])
    periods = np.zeros(opens.sum(), PERIOD)
    periods["from_s"], periods["until_s"] = from_s[opens], until_s[np.roll(opens, -1)]
    length_s = periods["until_s"] - periods["from_s"]
    periods["seen_from_s"], periods["room_s"] = (
        periods["from_s"] - window_s,
        np.maximum(length_s - window_s, 0),
    )
    total = np.cumsum(length_s if length_s.any() else length_s + 1.0)
    periods["share"] = total / total[-1:]
    return periods


@kernel
def draw_start(stream: Record, latest_s: float, periods: Records) -> float:
    """A uniform start time. If that episode would hold no device, one within a period instead."""
    start_s = latest_s * unit(stream)
    for period in periods:
        if period.seen_from_s < start_s <= period.until_s:
            return start_s
    pick = unit(stream) if len(periods) else 0.0
    for period in periods:
        if pick < period.share:
            return float(period.from_s + period.room_s * unit(stream))
    return start_s


@kernel
def locate(samples: Records, track: Records, time_s: float) -> tuple[float, float, bool]:
    """A track's interpolated position, and whether the device is present. An absent one is at a sample."""
    low, high = track.first, track.last
    while low < high:
        middle = (low + high + 1) // 2
        if samples[middle].time_s <= time_s:
            low = middle
        else:
            high = middle - 1
    before = samples[low]
    if low == track.last or time_s <= before.time_s:
        return before.x, before.y, track.enters_s <= time_s <= track.leaves_s
    if before.gap_after:
        return before.x, before.y, False
    after = samples[low + 1]
    part = (time_s - before.time_s) / (after.time_s - before.time_s)
    return before.x + part * (after.x - before.x), before.y + part * (after.y - before.y), True
