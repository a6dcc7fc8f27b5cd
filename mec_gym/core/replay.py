"""Following a recorded trace inside kernels."""

from __future__ import annotations

from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

import numpy as np

from mec_gym.core.jit import Array, Records, kernel, record

if TYPE_CHECKING:
    from mec_gym.data.records import Trace

SAMPLE = record(time_s="f8", x="f8", y="f8", gap_after="?")
TRACK = record(first="i8", last="i8", enters_s="f8", leaves_s="f8")  # first and last index the samples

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
