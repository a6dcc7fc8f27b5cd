"""Sites and a trace on one map, in metres. Results are cached and shared: do not change them."""

import warnings
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mec_gym.data.geometry.projection import metres_from, middle
from mec_gym.data.records import Floats, Ints, Sites, Trace

SMALLEST_SIDE_M = 1.0
FAR_APART_M = 1000.0
FLAT_MAP_RADIUS_M = 500_000.0


@dataclass(frozen=True, eq=False)
class Scene:
    """Positions measured from the corner of the area."""

    server_xy_m: Floats | None
    trace_xy_m: Floats | None
    """One row per sample of the trace. With sites, these may lie outside the area."""
    area_m: tuple[float, float]
    """The box of the chosen sites, or of the trace when there are no sites."""


def place(
    sites: Sites | None, trace: Trace | None, num_servers: int | None, placement: str = "area"
) -> Scene:
    """Project sites and trace together, and keep `num_servers` of the sites.

    With the placement "area" those are the sites nearest the middle. With "devices" they are those nearest
    the trace's devices, and without sites the servers stand on the trace itself.
    """
    at_devices = placement == "devices"
    if at_devices and trace is None:
        raise ValueError('server_placement="devices" is not allowed without trace, which says where they are')
    if sites is not None and num_servers is not None and not 1 <= num_servers <= len(sites.ids):
        raise ValueError(
            f"num_servers={num_servers}, but servers lists {len(sites.ids)} sites; "
            f"1 to {len(sites.ids)} are allowed"
        )
    if sites is not None and trace is not None and sites.degrees != trace.degrees:
        in_degrees, in_metres = ("servers", "trace") if sites.degrees else ("trace", "servers")
        raise ValueError(
            f"{in_degrees} is in degrees and {in_metres} is in metres, and metres do not say where on Earth "
            "they start; give both in degrees or both in metres"
        )
    scene, notes = _place(sites, trace, num_servers if sites or at_devices else None, at_devices)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return scene


def around(trace: Trace, station: tuple[float, float] | None) -> Floats:
    """The trace's samples in metres from a station.

    The station is (x, y) in metres, or (latitude, longitude) for a trace in degrees. By default it
    stands on the sample nearest the middle of the trace's box.
    """
    if station is None:
        return _around(trace, None)
    first, second = map(float, station)
    if not np.isfinite([first, second]).all():
        raise ValueError(f"station={station} must be two finite numbers")
    if trace.degrees and (abs(first) > 90 or not -180 <= second <= 360):
        raise ValueError(f"station={station} must be (latitude, longitude), as the trace is in degrees")
    xy_m = _around(trace, (second, first) if trace.degrees else (first, second))
    if note := _far_station(trace, (first, second)):
        warnings.warn(note, stacklevel=2)
    return xy_m


@lru_cache(maxsize=8)
def _place(
    sites: Sites | None, trace: Trace | None, count: int | None, at_devices: bool
) -> tuple[Scene, tuple[str, ...]]:
    if sites is not None and trace is not None and at_devices and count:
        centre, degrees = middle(sites.xy, sites.degrees), sites.degrees
        trace_xy_m, sites_m = (metres_from(centre, xy, degrees) for xy in (trace.xy, sites.xy))
        anchor = sites.xy[_nearest_devices(trace, trace_xy_m, sites_m, count)[1]]
    elif sites is not None:
        anchor, degrees = _nearest_middle(sites.xy, sites.degrees, count), sites.degrees
    elif trace is not None:
        anchor, degrees = trace.xy, trace.degrees
    else:
        raise ValueError("a scene needs sites or a trace")
    centre = middle(anchor, degrees) if degrees else np.zeros(2)
    anchor_m = metres_from(centre, anchor, degrees)
    notes = []
    if degrees and np.hypot(*anchor_m.T).max() > FLAT_MAP_RADIUS_M:
        notes.append(
            f"positions lie over {FLAT_MAP_RADIUS_M / 1000:g} km from their middle, "
            "where a flat map stretches distances"
        )
    corner_m = anchor_m.min(axis=0)
    anchor_m -= corner_m
    width_m, height_m = np.maximum(anchor_m.max(axis=0), SMALLEST_SIDE_M).tolist()
    area_m = (width_m, height_m)
    if sites is None:
        servers_m = _nearest_devices(trace, anchor_m, None, count)[0] if trace and count else None
        return Scene(servers_m, anchor_m, area_m), tuple(notes)
    trace_m = None
    if trace is not None:
        trace_m = metres_from(centre, trace.xy, degrees) - corner_m
        apart_m = np.hypot(*(trace_m - np.clip(trace_m, 0, area_m)).T).min()
        if apart_m > FAR_APART_M:
            notes.append(
                f"the trace never comes within {apart_m / 1000:.1f} km of the servers' area; "
                "check that both cover the same place in the same coordinates"
            )
    return Scene(anchor_m, trace_m, area_m), tuple(notes)


def _nearest_devices(trace: Trace, xy_m: Floats, sites_m: Floats | None, count: int) -> tuple[Floats, Ints]:
    """The positions and indices of the chosen sites, or without sites of the chosen spots of the trace."""
    from mec_gym.data.scene.placement import nearest_devices  # late, as it loads SciPy
    from mec_gym.data.scene.presence import spots

    devices_m = spots(trace, xy_m)[0]
    candidates_m = devices_m if sites_m is None else sites_m
    chosen = nearest_devices(candidates_m, devices_m, count)
    return candidates_m[chosen], chosen


def _nearest_middle(xy: Floats, degrees: bool, count: int | None) -> Floats:
    distance_m = np.hypot(*metres_from(middle(xy, degrees), xy, degrees).T)
    return xy[np.sort(np.argsort(distance_m, kind="stable")[:count])]


@lru_cache(maxsize=8)
def _around(trace: Trace, station_xy: tuple[float, float] | None) -> Floats:
    centre = _nearest_middle(trace.xy, trace.degrees, 1)[0] if station_xy is None else np.array(station_xy)
    return metres_from(centre, trace.xy, trace.degrees)


@lru_cache(maxsize=8)
def _far_station(trace: Trace, station: tuple[float, float]) -> str:
    xy_m = _around(trace, (station[1], station[0]) if trace.degrees else station)
    apart_m = np.hypot(*np.clip(0, xy_m.min(axis=0), xy_m.max(axis=0)))
    if apart_m <= FAR_APART_M:
        return ""
    meaning = "(latitude, longitude)" if trace.degrees else "(x, y) in the trace's metres"
    return f"station={station}, taken as {meaning}, is {apart_m / 1000:.1f} km outside the trace's area"
