"""The part of a network that no action changes: placement, movement, fading and arrivals."""

import math
from typing import NamedTuple

from mec_gym.core.chance import RANGE, STREAM, fill_exponential, shuffled, uniform, unit
from mec_gym.core.jit import Array, Record, Records, kernel, lean_kernel, record
from mec_gym.core.replay import draw_start, locate
from mec_gym.network.short_loops import keep_loops_scalar

HEADING_S = 10.0  # how long the walk keeps a heading
BEFORE_START = -1  # the slot of an episode that is placed, and has drawn nothing yet

NETWORK_PARAMS = record(
    server_capacity="i8",
    area_m=record(width="f8", height="f8"),
    arrival_bits=RANGE,
    fixed_servers="?",
    follows_trace="?",
    observe_mean_gain="?",
    **dict.fromkeys(
        "slot_s speed_mps path_gain path_loss_exponent time_scale trace_window_s trace_latest_start_s "  # noqa: SIM905
        "bandwidth_hz interference_w max_power_w max_cpu_hz cycles_per_bit capacitance "
        "fading_correlation burst_slots burst_share choice_v "
        "backlog_weight growth_weight mean_arrival_bits local_power_w".split(),
        "f8",
    ),
)
NETWORK_SHARED = record(STREAM, slot="i8", trace_start_s="f8")
# `load` multiplies the arrivals: 1 without bursts.
NETWORK_DEVICE = record(x="f8", y="f8", vx="f8", vy="f8", load="f8", arrivals="f8", active="?")


class World(NamedTuple):
    params: Records  # (1,)
    shared: Records  # (n,)
    devices: Records  # (n, devices)
    tracks: Records  # (n, devices): the part of the trace that each device follows
    servers: Array  # (n, servers, 2)
    gain: Array  # (n, devices, servers): the product of the next two
    mean_gain: Array
    fading: Array
    samples: Records  # the trace; empty for the walk
    actions: Array
    raw: Array
    info: Records


@lean_kernel
def place(params: Records, shared: Records, devices: Records, servers: Array, members: Array) -> None:
    """Start episodes: servers, then devices, uniform over the area unless data says where they are."""
    keep_loops_scalar()
    p = params[0]
    for i in members:
        shared[i].slot = BEFORE_START
        for m in range(0 if p.fixed_servers else servers.shape[1]):
            servers[i, m, 0] = p.area_m.width * unit(shared[i])
            servers[i, m, 1] = p.area_m.height * unit(shared[i])
        for u in range(devices.shape[1]):
            device = devices[i, u]
            device.load, device.active = 1.0, True
            if not p.follows_trace:
                device.x = p.area_m.width * unit(shared[i])
                device.y = p.area_m.height * unit(shared[i])
                _turn(p, shared[i], device)


@kernel
def cast(
    params: Records, shared: Records, tracks: Records, recorded: Records, periods: Records, members: Array
) -> None:
    """With a trace, this follows `place`."""
    for i in members:
        _cast(params[0], shared[i], tracks[i], recorded, periods)


@kernel
def _cast(p: Record, shared: Record, tracks: Records, recorded: Records, periods: Records) -> None:
    """Draw a start time, and a recorded track for each device: first those that appear during the episode."""
    start = shared.trace_start_s = draw_start(shared, p.trace_latest_start_s, periods)
    order, cast = shuffled(shared, len(recorded)), 0
    for wanted in (True, False):
        for k in order:
            appears = recorded[k].leaves_s >= start and recorded[k].enters_s <= start + p.trace_window_s
            if appears == wanted and cast < len(tracks):
                tracks[cast] = recorded[k]
                cast += 1
    for u in range(cast, len(tracks)):
        tracks[u] = recorded[0]
        tracks[u].enters_s = tracks[u].leaves_s = math.inf
        tracks[u].last = tracks[u].first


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
def walk(params: Records, shared: Records, devices: Records, members: Array) -> None:
    """Go to the next slot at constant speed, reflecting at the edges, with a new heading every HEADING_S."""
    keep_loops_scalar()
    p = params[0]
    legs = p.slot_s / HEADING_S
    for i in members:
        slot = shared[i].slot = shared[i].slot + 1
        turning = math.floor(slot * legs + 1e-9) > math.floor((slot - 1) * legs + 1e-9)
        for u in range(devices.shape[1] if slot > 0 else 0):
            device = devices[i, u]
            device.x, device.vx = _reflect(device.x + device.vx * p.slot_s, device.vx, p.area_m.width)
            device.y, device.vy = _reflect(device.y + device.vy * p.slot_s, device.vy, p.area_m.height)
            if turning:
                _turn(p, shared[i], device)


@lean_kernel
def follow(
    params: Records, shared: Records, devices: Records, tracks: Records, samples: Records, members: Array
) -> None:
    """Go to the next slot along the trace."""
    p = params[0]
    for i in members:
        shared[i].slot += 1
        now_s = shared[i].trace_start_s + shared[i].slot * p.slot_s * p.time_scale
        for u in range(devices.shape[1]):
            device = devices[i, u]
            device.x, device.y, device.active = locate(samples, tracks[i, u], now_s)


@lean_kernel
def draw_fading(shared: Records, fading: Array, members: Array) -> None:
    for i in members:
        fill_exponential(shared[i], fading[i])


@lean_kernel
def draw_slot(
    params: Records,
    shared: Records,
    devices: Records,
    servers: Array,
    gain: Array,
    mean_gain: Array,
    fading: Array,
    members: Array,
) -> None:
    """Draw the slot's arrivals, and work out its gains. An absent device has neither."""
    keep_loops_scalar()
    p = params[0]
    # The default exponent needs no call to pow, which would double the cost of this kernel.
    usual, half_exponent = p.path_loss_exponent == 4.0, p.path_loss_exponent / 2
    for i in members:
        for u in range(gain.shape[1]):
            device = devices[i, u]
            device.arrivals = uniform(shared[i], p.arrival_bits) * device.load * device.active
            x, y, at_one_metre = device.x, device.y, p.path_gain * device.active
            for m in range(gain.shape[2]):
                squared = max((x - servers[i, m, 0]) ** 2 + (y - servers[i, m, 1]) ** 2, 1.0)
                mean = at_one_metre / (squared * squared if usual else squared**half_exponent)
                mean_gain[i, u, m], gain[i, u, m] = mean, mean * fading[i, u, m]
