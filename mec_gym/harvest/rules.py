"""The harvesting system's rules. Numbers in brackets are equations of Chang, Liu, Guo and Sheng, "Dynamic
Resource Allocation and Computation Offloading for IoT Fog Computing System"."""

import math

import numpy as np

from mec_gym.core.chance import uniform, unit
from mec_gym.core.jit import Array, Record, Records, kernel, lean_kernel
from mec_gym.core.logarithm import log
from mec_gym.core.rows import from_unit, to_unit
from mec_gym.harvest.energy import ghi_at, next_light, poisson, start_sky
from mec_gym.harvest.observation import observe
from mec_gym.harvest.state import FOG_SHARE, LOCAL_SHARE, SCORES, Decision

LN2 = math.log(2.0)


@kernel
def cpu_power_w(p: Record, service_rate: float) -> float:
    power_w: float = p.capacitance * (service_rate * p.cycles_per_request) ** 3
    return power_w


@kernel
def budget_j(p: Record, battery_j: float) -> float:
    """What a device may spend in this slot."""
    budget: float = min(battery_j, p.max_energy_j)
    return budget if budget >= p.min_energy_j else 0.0


@kernel
def local_delay_s(service_rate: float, arrival_rate: float) -> float:
    """[1]: the mean time in an M/M/1 queue."""
    return 1.0 / (service_rate - arrival_rate)


@kernel
def fog_delay_s(service_rate: float, arrival_rate: float) -> float:
    """[9]: the mean time in an M/D/1 queue."""
    return 0.5 / service_rate + 0.5 / (service_rate - arrival_rate)


@lean_kernel
def _shares(action: Array, u: int) -> tuple[float, float]:
    local, fog = to_unit(action[u, LOCAL_SHARE]), to_unit(action[u, FOG_SHARE])
    total = max(local + fog, 1.0)
    return local / total, fog / total


@lean_kernel
def _grant(p: Record, action: Array, k: int) -> tuple[int, float]:
    """A subcarrier's owner and power."""
    owner, highest = -1, -1.0
    for u in range(len(action)):
        score = min(action[u, SCORES + k], 1.0)
        owner, highest = u if score > highest else owner, max(score, highest)
    if owner < 0:
        return owner, 0.0
    subcarriers = (action.shape[1] - SCORES) // 2
    return owner, to_unit(action[owner, SCORES + subcarriers + k]) ** 3 * p.max_power_w


@kernel
def _add_rate(p: Record, device: Record) -> None:
    """Turn the SNR gathered so far into rate. The second term makes log as exact as log1p, which is slower."""
    total = 1.0 + device.snr
    device.rate_bps += p.subcarrier_hz / LN2 * (math.log(total) + (device.snr - (total - 1.0)) / total)
    device.snr = 0.0


@lean_kernel
def _choose(p: Record, devices: Records, gain: Array, action: Array) -> None:
    """Write into `devices` the shares asked for, and each one's total power and rate [5]."""
    for u in range(len(devices)):
        device = devices[u]
        device.local_share, device.fog_share = _shares(action, u)
        device.rate_bps = device.power_w = device.snr = 0.0
    for k in range(gain.shape[1]):
        owner, power_w = _grant(p, action, k)
        if power_w > 0.0:
            device, snr = devices[owner], power_w * gain[owner, k] / p.noise_w
            device.power_w += power_w
            device.snr += snr + snr * device.snr  # Π(1 + SNR) - 1, so that a device needs one logarithm
            if device.snr > 1e100:
                _add_rate(p, device)
    for u in range(len(devices)):
        _add_rate(p, devices[u])


@kernel
def _local_use(p: Record, device: Record) -> tuple[float, float]:
    """[1] and [2]: the delay and energy of the local share, both 0 without one."""
    if device.local_share == 0.0:
        return 0.0, 0.0
    service_rate = p.device_service_rate * (1.0 - device.device_load)
    delay_s = local_delay_s(service_rate, device.local_share * device.request_rate)
    return delay_s, cpu_power_w(p, service_rate) * delay_s


@kernel
def _upload_s(p: Record, device: Record) -> float:
    """[6]."""
    bits = device.fog_share * device.request_rate * p.request_bits * p.slot_s
    return bits / device.rate_bps if bits > 0.0 else 0.0


@kernel
def _trim(p: Record, device: Record) -> None:
    """Cut the local share to what the CPU and the budget allow, then the fog share to what is left."""
    budget = budget_j(p, device.battery_j)
    service_rate = p.device_service_rate * (1.0 - device.device_load)
    room = min(p.max_utilisation * service_rate, service_rate - cpu_power_w(p, service_rate) / budget)
    if budget == 0.0 or room <= 0.0:
        device.local_share = 0.0
    elif device.local_share * device.request_rate > room:
        device.local_share = room / device.request_rate
    device.local_s, device.local_j = _local_use(p, device)
    left_j = budget - device.local_j
    if device.rate_bps == 0.0 or left_j <= 0.0:
        device.fog_share = 0.0
        return
    upload_s, longest_s = _upload_s(p, device), min(p.slot_s, left_j / device.power_w)
    if upload_s > longest_s:
        device.fog_share *= longest_s / upload_s


@lean_kernel
def _serve(p: Record, shared: Record, devices: Records, info: Record) -> None:
    """[8] to [15]: trim the shares, then count delay, drops and energy."""
    offered = 0.0
    for u in range(len(devices)):
        _trim(p, devices[u])
        offered += devices[u].fog_share * devices[u].request_rate
    fog_rate = p.fog_service_rate * (1.0 - shared.fog_load)
    admitted = min(offered, p.max_utilisation * fog_rate)
    fog_s = fog_delay_s(fog_rate, admitted)
    info.delay_s = info.requests = info.dropped_requests = info.energy_j = info.battery_j = 0.0
    delay_cost = drop_cost = 0.0
    for u in range(len(devices)):
        device = devices[u]
        if admitted < offered:
            device.fog_share *= admitted / offered
        spent_j, upload_s = device.local_j, _upload_s(p, device)
        if device.local_share + device.fog_share > 0.0:
            spent_j = max(spent_j + upload_s * device.power_w, p.min_energy_j)
            budget = budget_j(p, device.battery_j)
            if spent_j > budget * (1.0 - 1e-12):  # a trimmed share meets it only up to rounding
                spent_j = budget
        device.battery_j = min(device.battery_j - spent_j + device.harvest_j, p.battery_capacity_j)
        delay_s = device.local_share * device.local_s + device.fog_share * (upload_s + fog_s)
        requests = device.request_rate * p.slot_s
        dropped = max(1.0 - device.local_share - device.fog_share, 0.0) * requests
        device.cost = device.weight * (delay_s + p.drop_cost * dropped)
        delay_cost += device.weight * delay_s
        drop_cost += device.weight * p.drop_cost * dropped
        info.delay_s += delay_s
        info.requests += requests
        info.dropped_requests += dropped
        info.energy_j += spent_j
        info.battery_j += device.battery_j
    info.cost = delay_cost + drop_cost
    info.reward_delay, info.reward_drops = -delay_cost / len(devices), -drop_cost / len(devices)
    info.reward = info.reward_delay + info.reward_drops


@lean_kernel
def play(p: Record, shared: Record, devices: Records, gain: Array, action: Array, info: Record) -> None:
    """One member's slot, up to the batteries and costs that it leaves."""
    _choose(p, devices, gain, action)
    _serve(p, shared, devices, info)


@lean_kernel
def _fade(devices: Records, gain: Array) -> None:
    """Turn uniform draws into Rayleigh-faded gains. The logarithms are taken in one run, which vectorises."""
    flat = gain.flat
    for at in range(gain.size):
        flat[at] = log(flat[at])
    for u in range(len(devices)):
        scale = -devices[u].mean_gain
        for k in range(gain.shape[1]):
            gain[u, k] *= scale


@lean_kernel
def _begin_slot(p: Record, shared: Record, devices: Records, gain: Array, sun: Array) -> None:
    """Draw the slot's loads, rates, harvests and fading."""
    sunlit, sun_j, light = sun.shape[1] > 0, 0.0, next_light(p, shared)
    if sunlit:
        sun_j = p.harvest_j_per_ghi * ghi_at(sun, shared.sun_start_s + shared.slot * p.slot_s * p.time_scale)
    shared.fog_load = uniform(shared, p.fog_load)
    for u in range(len(devices)):
        device = devices[u]
        device.request_rate = uniform(shared, p.request_rate)
        device.device_load = uniform(shared, p.device_load)
        mean_j = sun_j if sunlit else light * uniform(shared, p.harvest_j)
        device.harvest_j = p.energy_packet_j * poisson(shared, mean_j / p.energy_packet_j)
        for k in range(gain.shape[1]):
            gain[u, k] = unit(shared)
    _fade(devices, gain)


@lean_kernel
def advance(
    params: Records,
    shared: Records,
    devices: Records,
    gain: Array,
    sun: Array,
    actions: Array,
    raw: Array,
    info: Records,
    members: Array,
    afresh: bool,
) -> None:
    """Play these members' slot, or start them `afresh`, and draw the next. As two kernels it would compile twice."""
    p = params[0]
    for at in range(len(members)):
        i = members[at]
        common, own, gains = shared[i], devices[i], gain[i]
        if afresh:
            for u in range(len(own)):
                own[u].mean_gain = p.path_gain * uniform(common, p.distance_m) ** -p.path_loss_exponent
                own[u].battery_j = p.initial_battery_j
            common.slot = 0
            common.sun_start_s = unit(common) * sun[0, -1] if sun.shape[1] > 0 else 0.0
            start_sky(p, common)
        else:
            play(p, common, own, gains, actions[i], info[i])
            common.slot += 1
        _begin_slot(p, common, own, gains, sun)
        observe(common, own, gains, raw[i])


@kernel
def decode(params: Records, actions: Array, out: Decision) -> None:
    for i in range(len(actions)):
        for u in range(actions.shape[1]):
            out.local_share[i, u], out.fog_share[i, u] = _shares(actions[i], u)
        for k in range(out.owner.shape[1]):
            out.owner[i, k], out.power_w[i, k] = _grant(params[0], actions[i], k)


@lean_kernel
def write_shares(action: Array, u: int, local_share: float, fog_share: float) -> None:
    action[u, LOCAL_SHARE], action[u, FOG_SHARE] = from_unit(local_share), from_unit(fog_share)


@lean_kernel
def write_grant(p: Record, action: Array, k: int, owner: int, power_w: float) -> None:
    subcarriers = (action.shape[1] - SCORES) // 2
    action[owner, SCORES + k] = 1.0
    action[owner, SCORES + subcarriers + k] = from_unit(np.cbrt(power_w / p.max_power_w))


@lean_kernel
def encode(params: Records, decision: Decision, actions: Array) -> None:
    for i in range(len(actions)):
        for u in range(actions.shape[1]):
            write_shares(actions[i], u, decision.local_share[i, u], decision.fog_share[i, u])
        for k in range(decision.owner.shape[1]):
            if decision.owner[i, k] >= 0:
                write_grant(params[0], actions[i], k, decision.owner[i, k], decision.power_w[i, k])
