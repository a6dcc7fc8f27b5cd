"""Records cut down to a region and a span of time."""

from collections import Counter
from dataclasses import replace

import numpy as np

from mec_gym.data.geometry.projection import box
from mec_gym.data.geometry.tracks import Samples, moving_trace, sort_samples, still_trace
from mec_gym.data.options import Options
from mec_gym.data.records import Floats, Irradiance, Record, Sites, Trace
from mec_gym.data.tables.dates import Times, is_date, moment

_SHORTEST_S = 1e-5


def crop(record: Record, options: Options, start: Times | None) -> tuple[Record, float]:
    """What the options keep, and the seconds by which its time 0 has moved; `start` is the old time 0."""
    if options.region is None and options.time_span is None and options.max_gap_s is None:
        return record, 0.0
    span_s = _span_s(options, start)
    if isinstance(record, Irradiance):
        kept = (record.time_s >= span_s[0]) & (record.time_s <= span_s[1])
        if not kept.any():
            raise ValueError(f"no row lies in time_span; the rows cover {_covered(record.duration_s, start)}")
        time_s = record.time_s[kept]
        return replace(record, time_s=time_s - time_s[0], ghi_w_per_m2=record.ghi_w_per_m2[kept]), time_s[0]
    assert isinstance(record, Sites | Trace)
    sides = _sides(record, options)
    if isinstance(record, Trace) and not record.still:
        return _crop_tracks(record, np.vstack([span_s, sides]), options.max_gap_s or np.inf, start)
    if options.region is None or options.time_span is not None:
        raise ValueError("the devices stand still, so only region= can crop them")
    kept = np.all((record.xy >= sides[:, 0]) & (record.xy <= sides[:, 1]), axis=1)
    if not kept.any():
        raise ValueError(f"no position lies in region; they cover {_extent(record)}")
    ids, xy = tuple(record.ids[k] for k in np.flatnonzero(kept)), record.xy[kept]
    if isinstance(record, Sites):
        return replace(record, ids=ids, xy=xy), 0.0
    return still_trace(ids, xy, record.degrees, record.origin), 0.0


def _crop_tracks(trace: Trace, sides: Floats, max_gap_s: float, start: Times | None) -> tuple[Trace, float]:
    """Clip each leg to a box of time, x and y. Each unbroken stay in the box becomes a device."""
    points = np.column_stack([trace.time_s, trace.xy])
    device = np.repeat(np.arange(len(trace.ids)), np.diff(trace.offsets))
    joined = (np.diff(device) == 0) & ~trace.gap_after[:-1] & (np.diff(trace.time_s) <= max_gap_s)
    for values, (low, high) in zip(points.T, sides, strict=True):
        joined &= (np.maximum(values[:-1], values[1:]) >= low) & (np.minimum(values[:-1], values[1:]) <= high)
    leg = np.flatnonzero(joined)
    a, step = points[leg], points[leg + 1] - points[leg]
    with np.errstate(all="ignore"):  # a leg that does not move along an axis lies within those two sides
        crossings = (sides.T[:, None] - a) / step
        enters = np.where(step == 0, 0.0, crossings.min(axis=0)).max(axis=1, initial=0.0)
        leaves = np.where(step == 0, 1.0, crossings.max(axis=0)).min(axis=1, initial=1.0)
        kept = ((leaves - enters) * step[:, 0] > _SHORTEST_S) | ((enters == 0) & (leaves == 1))
    if not kept.any():
        raise ValueError(
            "no device is left after region, time_span and max_gap_s; the trace covers "
            f"{_extent(trace)}, {_covered(trace.duration_s, start)}"
        )
    leg, a, step, enters, leaves = (each[kept] for each in (leg, a, step, enters, leaves))
    opens = np.r_[True, (np.diff(leg) > 1) | (leaves[:-1] < 1) | (enters[1:] > 0)]
    stay = opens.cumsum() - 1
    ends = np.where(leaves[:, None] == 1, points[leg + 1], a + leaves[:, None] * step)
    clipped = np.vstack([(a + enters[:, None] * step)[opens], ends]).clip(sides[:, 0], sides[:, 1])
    names, owner = _stay_names(trace, device[leg[opens]].tolist()), np.r_[stay[opens], stay]
    samples = sort_samples(Samples(names, owner, clipped[:, 0], clipped[:, 1:], owner))
    return moving_trace(samples, trace.degrees, trace.origin), float(clipped[:, 0].min())


def _stay_names(trace: Trace, devices: list[int]) -> list[str]:
    names, seen, taken = [], Counter[int](), set(trace.ids)
    for device in devices:
        seen[device] += 1
        name = trace.ids[device]
        while seen[device] > 1 and name in taken:
            name = f"{name} ({seen[device]})"
        names.append(name)
        taken.add(name)
    return names


def _sides(record: Sites | Trace, options: Options) -> Floats:
    """The least and greatest x, then y."""
    region = options.region
    if region is None:
        return np.array([[-np.inf, np.inf]] * 2)
    pair = (region.longitude, region.latitude) if record.degrees else (region.x, region.y)
    if None in pair:
        wanted = (
            "degrees, so region takes latitude and longitude"
            if record.degrees
            else "metres, so region takes x and y"
        )
        raise ValueError(f"the positions are in {wanted}")
    return np.array(pair, np.float64)


def _span_s(options: Options, start: Times | None) -> list[float]:
    span_s = []
    for end, unbounded in zip(options.time_span or (None, None), (-np.inf, np.inf), strict=True):
        if not isinstance(end, str):
            span_s.append(unbounded if end is None else end)
            continue
        if start is None or not start.dated:
            raise ValueError("the times are not dates, so time_span takes seconds from the start")
        if not (end[:4].isdigit() and is_date(end)):
            raise ValueError(f"time_span: {end!r:.60} is not a date and time, such as 2024-03-31 14:05")
        seconds, zoned = moment(end, True)
        if zoned != start.zoned:
            raise ValueError(
                f"time_span needs {'a' if start.zoned else 'no'} time zone, like the start, {start.label()}"
            )
        span_s.append(seconds - start.seconds[0])
    if span_s[0] >= span_s[1]:
        raise ValueError("time_span must end after it starts")
    return span_s


def _extent(record: Sites | Trace) -> str:
    names = ("longitude", "latitude") if record.degrees else ("x", "y")
    sides = zip(names, *box(record.xy, record.degrees), strict=True)
    return " and ".join(f"{name} {low:.7g} to {high:.7g}" for name, low, high in sides)


def _covered(duration_s: float, start: Times | None) -> str:
    return f"0 to {duration_s:g} s" + (f" from {start.label()}" if start and start.dated else "")
