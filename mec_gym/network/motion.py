"""The part of a network that no action changes: placement, movement, fading and arrivals."""

import math
from typing import NamedTuple

from mec_gym.core.chance import RANGE, STREAM, fill_exponential, shuffled, uniform, unit
from mec_gym.core.jit import Array, Record, Records, kernel, lean_kernel, record
from mec_gym.core.replay import TRACK, locate

HEADING_S = 10.0  # how long the walk keeps a heading

NETWORK_PARAMS = record(
    server_capacity="i8",
    area_m=record(width="f8", height="f8"),
    arrival_bits=RANGE,
    fixed_servers="?",
    **dict.fromkeys(
        "slot_s speed_mps path_gain path_loss_exponent time_scale trace_window_s trace_latest_start_s "  # noqa: SIM905
        "bandwidth_hz interference_w max_power_w max_cpu_hz cycles_per_bit capacitance "
        "backlog_weight growth_weight mean_arrival_bits local_power_w".split(),
        "f8",
    ),
)
NETWORK_SHARED = record(STREAM, slot="i8", trace_start_s="f8")
NETWORK_DEVICE = record(x="f8", y="f8", vx="f8", vy="f8", track=TRACK, arrivals="f8", active="?")


class World(NamedTuple):
    params: Records  # (1,)
    shared: Records  # (n,)
    devices: Records  # (n, devices)
    servers: Array  # (n, servers, 2)
    gain: Array  # (n, devices, servers)
    samples: Records  # the trace; empty for the walk
    actions: Array
    raw: Array
    info: Records


@kernel
def place(p: Record, shared: Record, devices: Records, servers: Array, tracks: Records) -> None:
    """Start an episode: servers, then devices, uniform over the area unless data says where they are."""
    shared.slot = 0
    if not p.fixed_servers:
        for m in range(len(servers)):
            servers[m, 0] = p.area_m.width * unit(shared)
            servers[m, 1] = p.area_m.height * unit(shared)
    if len(tracks):
        _cast(p, shared, devices, tracks)
        return
    for device in devices:
        device.x = p.area_m.width * unit(shared)
        device.y = p.area_m.height * unit(shared)
        device.active = True
        _turn(p, shared, device)


@kernel
def _cast(p: Record, shared: Record, devices: Records, tracks: Records) -> None:
    """Draw a start time, and a track for each device: first those that appear during the episode."""
    start = shared.trace_start_s = p.trace_latest_start_s * unit(shared)
    order, cast = shuffled(shared, len(tracks)), 0
    for wanted in (True, False):
        for k in order:
            appears = tracks[k].leaves_s >= start and tracks[k].enters_s <= start + p.trace_window_s
            if appears == wanted and cast < len(devices):
                devices[cast].track = tracks[k]
                cast += 1
    for device in devices[cast:]:
        device.track = tracks[0]
        device.track.enters_s = device.track.leaves_s = math.inf
        device.track.last = device.track.first


@kernel
def _turn(p: Record, shared: Record, device: Record) -> None:
    heading = 2.0 * math.pi * unit(shared)
    device.vx, device.vy = p.speed_mps * math.cos(heading), p.speed_mps * math.sin(heading)


@kernel
def _reflect(position: float, velocity: float, size: float) -> tuple[float, float]:
    if 0.0 <= position <= size:
        return position, velocity
    position %= 2.0 * size
    return (position, velocity) if position <= size else (2.0 * size - position, -velocity)


@lean_kernel
def walk(p: Record, shared: Record, devices: Records) -> None:
    """One slot at constant speed, reflecting at the edges, with a new heading every HEADING_S."""
    legs = p.slot_s / HEADING_S
    turning = math.floor(shared.slot * legs + 1e-9) > math.floor((shared.slot - 1) * legs + 1e-9)
    for device in devices:
        device.x, device.vx = _reflect(device.x + device.vx * p.slot_s, device.vx, p.area_m.width)
        device.y, device.vy = _reflect(device.y + device.vy * p.slot_s, device.vy, p.area_m.height)
        if turning:
            _turn(p, shared, device)


@lean_kernel
def begin_slot(
    p: Record, shared: Record, devices: Records, servers: Array, gain: Array, samples: Records
) -> None:
    """Move the devices to slot `shared.slot`, and draw its arrivals and fading. An absent device has neither."""
    if len(samples):
        now_s = shared.trace_start_s + shared.slot * p.slot_s * p.time_scale
        for device in devices:
            device.x, device.y, device.active = locate(samples, device.track, now_s)
    elif shared.slot > 0:
        walk(p, shared, devices)
    fill_exponential(shared, gain)
    for u in range(len(devices)):
        device = devices[u]
        device.arrivals = uniform(shared, p.arrival_bits) * device.active
        for m in range(len(servers)):
            squared = max((device.x - servers[m, 0]) ** 2 + (device.y - servers[m, 1]) ** 2, 1.0)
            # The default exponent needs no call to pow, which would double the cost of this loop.
            loss = squared * squared if p.path_loss_exponent == 4.0 else squared ** (p.path_loss_exponent / 2)
            gain[u, m] *= p.path_gain / loss * device.active
