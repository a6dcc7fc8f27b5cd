"""Records from arrays and nested lists."""

import warnings
from typing import Any

import numpy as np

from mec_gym.data.geometry.tracks import (
    Samples,
    merge_repeats,
    moving_trace,
    number_names,
    row_ids,
    sort_samples,
    still_trace,
)
from mec_gym.data.geometry.units import LIKE_DEGREES, look_like_degrees
from mec_gym.data.limits import LARGEST_NUMBER, MAX_GHI_W_PER_M2
from mec_gym.data.records import Floats, Irradiance, Origin, Sites, Trace, digest_of


def sites_from_array(value: Any) -> Sites:
    """Sites from (n, 2) positions in metres."""
    xy = _numbers(_rows(value, (2,), "a file or an (n, 2) array of x and y in metres"))
    return Sites(row_ids(len(xy)), _metres(xy), False, origin=_origin(xy.shape, xy))


def trace_from_array(value: Any) -> Trace:
    """A trace from (n, 2) still positions, or from rows of id, time, x and y."""
    rows = _rows(value, (2, 4), "a file, an (n, 2) array of positions or a (rows, 4) array of id, time, x, y")
    if rows.shape[1] == 2:
        xy = _numbers(rows)
        return still_trace(row_ids(len(xy)), _metres(xy), False, _origin(xy.shape, xy))
    numbers = _numbers(rows[:, 1:])
    names, device = number_names([_label(item, row) for row, item in enumerate(rows[:, 0].tolist())])
    samples = Samples(names, device, numbers[:, 0], _metres(numbers[:, 1:]), np.arange(len(rows)))
    samples = merge_repeats(sort_samples(samples), False, "row")
    return moving_trace(samples, False, _origin(rows.shape, names, device, numbers))


def irradiance_from_array(value: Any) -> Irradiance:
    """Irradiance from rows of time in seconds and GHI in W/m²."""
    rows = _numbers(_rows(value, (2,), "a file or a (rows, 2) array of time in seconds and GHI in W/m²"))
    bad = np.flatnonzero((rows[:, 1] < 0) | (rows[:, 1] > MAX_GHI_W_PER_M2))
    if bad.size:
        raise ValueError(f"row {bad[0]}: GHI {rows[bad[0], 1]:g} is outside 0 to {MAX_GHI_W_PER_M2:g} W/m²")
    order = np.argsort(rows[:, 0], kind="stable")
    time_s = rows[order, 0] - rows[order[0], 0]
    repeats = np.flatnonzero(np.diff(time_s) == 0)
    if repeats.size:
        raise ValueError(f"rows {order[repeats[0]]} and {order[repeats[0] + 1]} have the same time")
    return Irradiance(time_s, rows[order, 1], origin=_origin(rows.shape, rows))


def _rows(value: Any, widths: tuple[int, ...], expected: str) -> Any:
    try:
        rows = np.asarray(value)
    except (TypeError, ValueError):
        raise ValueError(f"expected {expected}, got rows of unequal length") from None
    if rows.ndim != 2 or rows.shape[1] not in widths or not len(rows):
        found = f"shape {rows.shape}" if rows.ndim else f"{value!r:.60}"
        raise ValueError(f"expected {expected}, got {found}")
    return rows


def _numbers(rows: Any) -> Floats:
    if rows.dtype.kind in "bcmM":
        raise ValueError(f"the array must hold real numbers, not {rows.dtype}")
    try:
        numbers = np.array(rows, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"the array must hold numbers: {error}") from None
    bad = np.flatnonzero(~(np.abs(numbers) <= LARGEST_NUMBER).all(axis=1))
    if bad.size:
        raise ValueError(
            f"row {bad[0]} holds {numbers[bad[0]].tolist()}; "
            f"numbers must be finite and within ±{LARGEST_NUMBER:g}"
        )
    return numbers


def _metres(xy: Floats) -> Floats:
    if look_like_degrees(xy):
        warnings.warn(
            f"an array's positions are metres, but {LIKE_DEGREES}; if they are, pass a DataFrame with the "
            "columns latitude and longitude",
            stacklevel=2,
        )
    return xy


def _label(item: object, row: int) -> str:
    if item is None or item != item:
        raise ValueError(f"row {row} has no id")
    return str(int(item)) if isinstance(item, float) and item.is_integer() else str(item)


def _origin(shape: tuple[int, ...], *content: object) -> Origin:
    return Origin(None, digest_of(*content), "array", details={"shape": list(shape)})
