"""OORAA's reward, device by device. These kernels run before the slot is played, on the decision taken."""

import numpy as np

from mec_gym.core.jit import Array, Record, Records, kernel, lean_kernel
from mec_gym.core.rows import to_unit
from mec_gym.network.association import seating, withdraw
from mec_gym.network.queues import queue_reward
from mec_gym.ooraa.choices import filled_power_w
from mec_gym.ooraa.rules import decode, offload_bits, power_asked_w
from mec_gym.ooraa.state import BANDWIDTH, POWER


@kernel
def _own_reward(p: Record, device: Record, gain: float, power_w: float, share: float) -> float:
    run = min(device.local_queue, p.slot_s * device.cpu_hz / p.cycles_per_bit)
    sent = min(device.offload_queue, offload_bits(p, gain, power_w, share))
    queueing = queue_reward(p, device.local_queue + device.offload_queue, device.arrivals, run + sent)
    reward: float = queueing - (p.capacitance * device.cpu_hz**3 + power_w) / p.local_power_w
    return reward


@lean_kernel
def own_rewards(params: Records, devices: Records, gain: Array, rewards: Array) -> None:
    for i in range(len(gain)):
        for u in range(gain.shape[1]):
            device = devices[i, u]
            link = gain[i, u, device.server]
            rewards[i, u] = _own_reward(params[0], device, link, device.power_w, device.bandwidth_share)


@kernel
def charge_crowding(
    params: Records, devices: Records, gain: Array, actions: Array, by_choices: bool, rewards: Array
) -> None:
    """Take from each own reward what the others would have gained had that device not asked for a seat.

    Their actions stay as they are. With choices, their powers are filled in again for their new shares.
    """
    p, work = params[0], seating(gain.shape[1], gain.shape[2])
    scores, server, asked = work[0], work[1], np.empty(gain.shape[2])
    without, own = np.empty_like(server), np.empty(len(server))
    for i in range(len(gain)):
        decode(params, devices[i : i + 1], actions[i : i + 1], work)
        for u in range(len(server)):
            own[u] = rewards[i, u]
        for u in range(len(server)):
            if server[u] >= 0:
                withdraw(u, scores, server, without)
                harm = _gained(p, devices[i], gain[i], actions[i], by_choices, without, own, asked)
                rewards[i, u] -= max(harm, 0.0)


@lean_kernel
def _gained(
    p: Record,
    devices: Records,
    gain: Array,
    action: Array,
    by_choices: bool,
    server: Array,
    own: Array,
    asked: Array,
) -> float:
    """What the devices that `server` seats would gain there over their `own` rewards."""
    for m in range(len(asked)):
        asked[m] = 0.0
    for u in range(len(server)):
        if server[u] >= 0:
            asked[server[u]] += to_unit(action[u, BANDWIDTH])
    gained = 0.0
    for u in range(len(server)):
        device, m = devices[u], server[u]
        share = to_unit(action[u, BANDWIDTH]) / max(asked[m], 1.0)
        if m >= 0 and (m != device.server or share != device.bandwidth_share):
            power_w = (
                filled_power_w(p, device, gain[u, m], share)
                if by_choices
                else power_asked_w(p, action[u, POWER])
            )
            gained += _own_reward(p, device, gain[u, m], power_w, share) - own[u]
    return gained
