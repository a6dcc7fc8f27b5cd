"""OMORA's reward, device by device. These kernels run before the slot is played, on the decision taken."""

import numpy as np

from mec_gym.core.jit import Array, Record, Records, kernel, lean_kernel
from mec_gym.network.association import seating, withdraw
from mec_gym.network.queues import queue_reward
from mec_gym.omora.choices import filled
from mec_gym.omora.rules import decode, outcome, uplink_bps


@kernel
def _own_reward(p: Record, device: Record, server: int, gain: float, cpu_hz: float, power_w: float) -> float:
    upload_bps = uplink_bps(p, gain, power_w)
    served, drawn_w, migrates, shortfall = outcome(p, device, server, cpu_hz, power_w, upload_bps)
    cost = (drawn_w + p.cost_per_migration * migrates) / p.local_power_w + p.shortfall_weight * shortfall
    reward: float = queue_reward(p, device.queue, device.arrivals, served) - cost
    return reward


@lean_kernel
def own_rewards(params: Records, devices: Records, gain: Array, rewards: Array) -> None:
    for i in range(len(gain)):
        for u in range(gain.shape[1]):
            device, m = devices[i, u], devices[i, u].server
            rewards[i, u] = _own_reward(params[0], device, m, gain[i, u, m], device.cpu_hz, device.power_w)


@kernel
def charge_crowding(
    params: Records, devices: Records, gain: Array, actions: Array, by_choices: bool, rewards: Array
) -> None:
    """Take from each own reward what the others would have gained had that device left its seat free.

    Their actions stay as they are. With choices, their CPU and power are filled in again for their new servers.
    Bands are not shared, so it makes no difference which of a server's devices leaves.
    """
    p, work = params[0], seating(gain.shape[1], gain.shape[2])
    scores, server, hosts, seats, _ = work
    without, harm = np.empty_like(server), np.empty(len(hosts))
    for i in range(len(gain)):
        decode(params, devices[i : i + 1], actions[i : i + 1], work)
        for m in range(len(harm)):
            harm[m] = 0.0
            if hosts[m].taken == p.server_capacity:
                withdraw(seats[m, 0], scores, server, without)
                harm[m] = max(_gained(p, devices[i], gain[i], by_choices, without, rewards[i]), 0.0)
        for u in range(len(server)):
            rewards[i, u] -= harm[server[u]] if server[u] >= 0 else 0.0


@lean_kernel
def _gained(p: Record, devices: Records, gain: Array, by_choices: bool, server: Array, own: Array) -> float:
    """What the devices that `server` seats would gain there over their `own` rewards."""
    gained = 0.0
    for u in range(len(server)):
        device, m = devices[u], server[u]
        if m >= 0 and m != device.server:
            cpu_hz, power_w = filled(p, device, gain[u, m]) if by_choices else (device.cpu_hz, device.power_w)
            gained += _own_reward(p, device, m, gain[u, m], cpu_hz, power_w) - own[u]
    return gained
