"""OORAA's rules.

Numbers in brackets are equations of Hu, Song, Wang, Hu and Zhu, "Energy Efficiency and Delay Tradeoff in an
MEC-Enabled Mobile IoT Network".
"""

import math

import numpy as np

from mec_gym.core.jit import Array, Record, Records, indices, kernel, lean_kernel
from mec_gym.core.logarithm import LN2
from mec_gym.core.rows import from_unit, to_unit
from mec_gym.network.association import NEVER, Seating, associate
from mec_gym.network.queues import charge_backlog
from mec_gym.network.shannon import to_bits_per_hz
from mec_gym.network.short_loops import keep_loops_scalar
from mec_gym.ooraa.state import BANDWIDTH, CPU, LOCAL_SHARE, POWER, SCORES, Decision


@kernel
def noise_w(p: Record, share: float) -> float:
    """Interference, and the noise in a share of a server's band."""
    total: float = p.interference_w + share * p.bandwidth_hz * p.noise_w_per_hz
    return total


@kernel
def _snr(p: Record, gain: float, power_w: float, share: float) -> float:
    return gain * power_w / noise_w(p, share) if share > 0.0 else 0.0


@kernel
def offload_bits(p: Record, gain: float, power_w: float, share: float) -> float:
    """[8] and [9]: what a link can carry in a slot."""
    if share <= 0.0 or power_w <= 0.0:
        return 0.0
    bits: float = p.slot_s * share * p.bandwidth_hz * math.log(1.0 + _snr(p, gain, power_w, share)) / LN2
    return bits


@kernel
def power_asked_w(p: Record, entry: float) -> float:
    power_w: float = to_unit(entry) ** 3 * p.max_power_w
    return power_w


@lean_kernel
def decode(params: Records, devices: Records, actions: Array, work: Seating) -> None:
    """Write into `devices` the decisions that the actions stand for."""
    keep_loops_scalar()
    p, (scores, server, hosts, seats, waiting) = params[0], work
    for i in range(len(actions)):
        for u in range(len(server)):
            device = devices[i, u]
            device.local_share = to_unit(actions[i, u, LOCAL_SHARE])
            device.cpu_hz = to_unit(actions[i, u, CPU]) * p.max_cpu_hz
            device.power_w = power_asked_w(p, actions[i, u, POWER])
            device.bandwidth_share = to_unit(actions[i, u, BANDWIDTH])
            wants_seat = device.active & (device.bandwidth_share > 0.0)
            for m in range(len(hosts)):
                score = min(actions[i, u, SCORES + m], 1.0)
                scores[u, m] = score if wants_seat & (score > -1.0) else NEVER
        associate(p.server_capacity, scores, server, hosts, seats, waiting)
        for m in range(len(hosts)):
            hosts[m].tally = 0.0
        for u in range(len(server)):
            device = devices[i, u]
            device.server = server[u]
            if server[u] < 0:
                device.power_w = device.bandwidth_share = 0.0
            else:
                hosts[server[u]].tally += device.bandwidth_share
        for u in range(len(server)):
            devices[i, u].bandwidth_share /= max(hosts[server[u]].tally, 1.0)


@lean_kernel
def serve(
    params: Records, shared: Records, devices: Records, gain: Array, reports: Records, spectral: Array
) -> None:
    """[4] to [12]: serve both queues as decided, then let the slot's arrivals join them.

    `spectral` (n, devices) is room to work in.
    """
    keep_loops_scalar()
    p, count = params[0], devices.shape[1]
    for i in range(len(devices)):
        for u in range(count):
            device = devices[i, u]
            spectral[i, u] = _snr(p, gain[i, u, device.server], device.power_w, device.bandwidth_share)
    to_bits_per_hz(spectral)
    for i in range(len(devices)):
        energy = arrived = served = capacity = backlog = 0.0
        for u in range(count):
            device = devices[i, u]
            local = p.slot_s * device.cpu_hz / p.cycles_per_bit
            offload = p.slot_s * device.bandwidth_share * p.bandwidth_hz * spectral[i, u]
            run, sent = min(device.local_queue, local), min(device.offload_queue, offload)
            device.local_queue = device.local_queue - run + device.local_share * device.arrivals
            device.offload_queue = device.offload_queue - sent + (1.0 - device.local_share) * device.arrivals
            energy += p.slot_s * (p.capacitance * device.cpu_hz**3 + device.power_w)
            arrived += device.arrivals
            served += run + sent
            capacity += local + offload
            backlog += device.local_queue + device.offload_queue
        shared[i].total_energy_j += energy
        shared[i].total_capacity_bits += capacity
        info = reports[i]
        info.energy_j, info.capacity_bits = energy, capacity
        info.reward_energy = -energy / (count * p.slot_s * p.local_power_w)
        info.reward = info.reward_energy + charge_backlog(p, count, arrived, served, backlog, info)


@lean_kernel
def start(
    params: Records, shared: Records, devices: Records, servers: Array, work: Seating, members: Array
) -> None:
    keep_loops_scalar()
    for i in members:
        shared[i].total_energy_j = shared[i].total_capacity_bits = 0.0
        for u in range(devices.shape[1]):
            devices[i, u].local_queue = devices[i, u].offload_queue = 0.0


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
