"""OORAA's rules.

Numbers in brackets are equations of Hu, Song, Wang, Hu and Zhu, "Energy Efficiency and Delay Tradeoff in an
MEC-Enabled Mobile IoT Network".
"""

import math

import numpy as np

from mec_gym.core.jit import Array, Record, Records, indices, kernel, lean_kernel
from mec_gym.core.rows import clipped, from_unit, to_unit
from mec_gym.network.association import NEVER, Seating, associate, seating
from mec_gym.network.queues import charge_backlog
from mec_gym.ooraa.state import BANDWIDTH, CPU, LOCAL_SHARE, POWER, SCORES, Decision

LN2 = math.log(2.0)


@kernel
def noise_w(p: Record, share: float) -> float:
    """Interference, and the noise in a share of a server's band."""
    total: float = p.interference_w + share * p.bandwidth_hz * p.noise_w_per_hz
    return total


@kernel
def offload_bits(p: Record, gain: float, power_w: float, share: float) -> float:
    """[8] and [9]: what a link can carry in a slot."""
    if share <= 0.0 or power_w <= 0.0:
        return 0.0
    bits: float = p.slot_s * share * p.bandwidth_hz * math.log(1.0 + gain * power_w / noise_w(p, share)) / LN2
    return bits


@lean_kernel
def power_asked_w(p: Record, action: Array, u: int) -> float:
    power_w: float = to_unit(action[u, POWER]) ** 3 * p.max_power_w
    return power_w


@lean_kernel
def decide(p: Record, devices: Records, action: Array, work: Seating) -> None:
    """Write into `devices` the decision that one member's action stands for."""
    scores, server, _, _, asked = work
    for u in range(len(devices)):
        wants_seat = devices[u].active and to_unit(action[u, BANDWIDTH]) > 0.0
        for m in range(len(asked)):
            score = clipped(action[u, SCORES + m])
            scores[u, m] = score if wants_seat and score > -1.0 else NEVER
    associate(p.server_capacity, *work)
    for m in range(len(asked)):
        asked[m] = 0.0
    for u in range(len(devices)):
        if server[u] >= 0:
            asked[server[u]] += to_unit(action[u, BANDWIDTH])
    for u in range(len(devices)):
        device = devices[u]
        device.local_share = to_unit(action[u, LOCAL_SHARE])
        device.cpu_hz = to_unit(action[u, CPU]) * p.max_cpu_hz
        device.server = server[u]
        device.power_w = device.bandwidth_share = 0.0
        if server[u] >= 0:
            device.power_w = power_asked_w(p, action, u)
            device.bandwidth_share = to_unit(action[u, BANDWIDTH]) / max(asked[server[u]], 1.0)


@lean_kernel
def _serve(p: Record, shared: Record, devices: Records, gain: Array, info: Record) -> None:
    """[4] to [12]: serve both queues, then let the slot's arrivals join them."""
    energy = arrived = served = capacity = backlog = 0.0
    for u in range(len(devices)):
        device = devices[u]
        local = p.slot_s * device.cpu_hz / p.cycles_per_bit
        offload = offload_bits(p, gain[u, device.server], device.power_w, device.bandwidth_share)
        run, sent = min(device.local_queue, local), min(device.offload_queue, offload)
        device.local_queue = device.local_queue - run + device.local_share * device.arrivals
        device.offload_queue = device.offload_queue - sent + (1.0 - device.local_share) * device.arrivals
        energy += p.slot_s * (p.capacitance * device.cpu_hz**3 + device.power_w)
        arrived += device.arrivals
        served += run + sent
        capacity += local + offload
        backlog += device.local_queue + device.offload_queue
    shared.total_energy_j += energy
    shared.total_capacity_bits += capacity
    info.energy_j, info.capacity_bits = energy, capacity
    info.reward_energy = -energy / (len(devices) * p.slot_s * p.local_power_w)
    info.reward = info.reward_energy + charge_backlog(p, len(devices), arrived, served, backlog, info)


@lean_kernel
def start(params: Records, shared: Records, devices: Records, servers: Array, members: Array) -> None:
    for i in members:
        shared[i].total_energy_j = shared[i].total_capacity_bits = 0.0
        for u in range(devices.shape[1]):
            devices[i, u].local_queue = devices[i, u].offload_queue = 0.0


@kernel
def play(
    params: Records, shared: Records, devices: Records, gain: Array, actions: Array, info: Records
) -> None:
    p, work = params[0], seating(gain.shape[1], gain.shape[2])
    for i in range(len(shared)):
        decide(p, devices[i], actions[i], work)
        _serve(p, shared[i], devices[i], gain[i], info[i])


@kernel
def decode(params: Records, devices: Records, actions: Array) -> None:
    work = seating(actions.shape[1], actions.shape[2] - SCORES)
    for i in range(len(actions)):
        decide(params[0], devices[i], actions[i], work)


@kernel
def encode(params: Records, decision: Decision, actions: Array) -> None:
    p = params[0]
    for i, u in indices(actions.shape[:2]):
        actions[i, u, LOCAL_SHARE] = from_unit(decision.local_share[i, u])
        actions[i, u, CPU] = from_unit(decision.cpu_hz[i, u] / p.max_cpu_hz)
        if decision.server[i, u] >= 0:
            actions[i, u, POWER] = from_unit(np.cbrt(decision.power_w[i, u] / p.max_power_w))
            actions[i, u, BANDWIDTH] = from_unit(decision.bandwidth_share[i, u])
            actions[i, u, SCORES + decision.server[i, u]] = 1.0
