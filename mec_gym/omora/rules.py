"""OMORA's rules.

Numbers in brackets are equations of Hu, Song, Wang, Zhou and Hu, "Mobility-Aware Offloading and Resource
Allocation in MEC-Enabled IoT Networks".
"""

import math

import numpy as np

from mec_gym.core.jit import Array, Record, Records, kernel, lean_kernel
from mec_gym.core.rows import clipped, from_unit, to_unit
from mec_gym.network.association import NEVER, Seating, associate, seating
from mec_gym.network.queues import charge_backlog
from mec_gym.omora.state import CPU, POWER, SCORES, Decision

LN2 = math.log(2.0)


@kernel
def uplink_bps(p: Record, gain: float, power_w: float) -> float:
    """[5]."""
    if power_w <= 0.0:
        return 0.0
    rate: float = p.bandwidth_hz * math.log(1.0 + gain * power_w / p.disturbance_w) / LN2
    return rate


@kernel
def outcome(
    p: Record, device: Record, server: int, gain: float, cpu_hz: float, power_w: float
) -> tuple[float, float, bool, float]:
    """A device's slot: the bits served, the power drawn, whether it migrates, and its shortfall."""
    rate = cpu_hz / p.cycles_per_bit + uplink_bps(p, gain, power_w)
    drawn_w = p.capacitance * cpu_hz**3 + (p.amplifier * power_w + p.circuit_power_w) * device.active
    migrates = device.active and device.last_server >= 0 and device.last_server != server
    shortfall = 1.0 - rate / p.min_rate_bps if device.active and rate < p.min_rate_bps else 0.0
    return min(device.queue, p.slot_s * rate), drawn_w, migrates, shortfall


@lean_kernel
def decide(p: Record, devices: Records, action: Array, work: Seating) -> None:
    """Write into `devices` the decision that one member's action stands for."""
    scores, server = work[:2]
    for u in range(len(devices)):
        for m in range(scores.shape[1]):
            scores[u, m] = clipped(action[u, SCORES + m]) if devices[u].active else NEVER
    associate(p.server_capacity, *work)
    for u in range(len(devices)):
        device = devices[u]
        device.server = server[u]
        device.cpu_hz = to_unit(action[u, CPU]) * p.max_cpu_hz
        device.power_w = to_unit(action[u, POWER]) ** 3 * p.max_power_w if device.active else 0.0


@lean_kernel
def _serve(p: Record, devices: Records, gain: Array, info: Record) -> None:
    """[4] to [8]: serve each queue, let the arrivals join it, and count the cost."""
    power = migrations = arrived = served = backlog = shortfall = 0.0
    for u in range(len(devices)):
        device = devices[u]
        link = gain[u, device.server]
        done, drawn_w, migrates, short = outcome(
            p, device, device.server, link, device.cpu_hz, device.power_w
        )
        device.queue = device.queue - done + device.arrivals
        power += drawn_w
        migrations += migrates
        shortfall += short
        device.last_server = device.server
        arrived += device.arrivals
        served += done
        backlog += device.queue
    info.power_w, info.migrations, info.rate_shortfall = power, migrations, shortfall / len(devices)
    info.service_cost = power + p.cost_per_migration * migrations
    info.reward_cost = -info.service_cost / (len(devices) * p.local_power_w)
    info.reward_shortfall = -p.shortfall_weight * info.rate_shortfall
    queueing = charge_backlog(p, len(devices), arrived, served, backlog, info)
    info.reward = info.reward_cost + queueing + info.reward_shortfall


@kernel
def start(params: Records, shared: Records, devices: Records, servers: Array, members: Array) -> None:
    """Queues start empty, and the nearest pairs are seated first."""
    work = seating(devices.shape[1], servers.shape[1])
    nearness, server = work[:2]
    for i in members:
        for u in range(len(server)):
            device = devices[i, u]
            for m in range(servers.shape[1]):
                distance = math.hypot(device.x - servers[i, m, 0], device.y - servers[i, m, 1])
                nearness[u, m] = -distance if device.active else NEVER
        associate(params[0].server_capacity, *work)
        for u in range(len(server)):
            devices[i, u].queue, devices[i, u].last_server = 0.0, server[u]


@kernel
def play(
    params: Records, shared: Records, devices: Records, gain: Array, actions: Array, info: Records
) -> None:
    p, work = params[0], seating(gain.shape[1], gain.shape[2])
    for i in range(len(shared)):
        decide(p, devices[i], actions[i], work)
        _serve(p, devices[i], gain[i], info[i])


@kernel
def decode(params: Records, devices: Records, actions: Array) -> None:
    work = seating(actions.shape[1], actions.shape[2] - SCORES)
    for i in range(len(actions)):
        decide(params[0], devices[i], actions[i], work)


@kernel
def encode(params: Records, decision: Decision, actions: Array) -> None:
    p = params[0]
    for i, u in np.ndindex(actions.shape[:2]):
        actions[i, u, CPU] = from_unit(decision.cpu_hz[i, u] / p.max_cpu_hz)
        actions[i, u, POWER] = from_unit(np.cbrt(decision.power_w[i, u] / p.max_power_w))
        if decision.server[i, u] >= 0:
            actions[i, u, SCORES + decision.server[i, u]] = 1.0
