"""OORAA's bound: at given prices, a slot is the CPUs' closed form and one assignment of whole bands."""

import math
from typing import Any

import numpy as np

from mec_baselines.assignment import pair_up
from mec_baselines.network.duality import highest_reward, record_episode
from mec_baselines.network.supply import device_of, run, send
from mec_gym.core.jit import Array, Record, Records, kernel
from mec_gym.core.system import System


def bound(system: System[Any], seed: int, steps: int) -> float:
    config, episode = system.config, record_episode(system, seed, steps)
    noise_w = config.interference_w + config.bandwidth_hz * config.noise_w_per_hz
    device = device_of(config, noise_w)
    snr = episode.gain * device["snr_per_gain"]
    quiet = noise_w / config.interference_w if config.interference_w else math.inf
    return highest_reward(config, episode.arrivals, lambda prices, _: solve_slots(device, quiet, snr, prices))


@kernel
def band_cost(device: Record, quiet: float, price: float, snr: float) -> tuple[float, float]:
    """A number c such that a share α of the band has energy - price · work of at least αc, and the work behind it.

    The whole band gives one if the power limit is dropped. It gives another if the limit is kept and the thermal
    noise is dropped, which multiplies the SNR by `quiet`.
    """
    work, energy = send(device, price, snr, math.inf)
    if energy > device.max_radio_energy and quiet < math.inf:
        other_work, other_energy = send(device, price, snr * quiet, device.max_radio_energy)
        if other_energy - price * other_work > energy - price * work:
            work, energy = other_work, other_energy
    return energy - price * work, work


@kernel
def solve_slots(devices: Records, quiet: float, snr: Array, prices: Array) -> tuple[float, Array]:
    device, (slots, count, servers) = devices[0], snr.shape
    total, capacity = 0.0, np.empty(prices.shape)
    cost, work = np.empty((count, servers)), np.empty((count, servers))
    for t in range(slots):
        for u in range(count):
            capacity[t, u], energy = run(device, prices[t, u])
            total += energy - prices[t, u] * capacity[t, u]
            for m in range(servers):
                cost[u, m], work[u, m] = band_cost(device, quiet, prices[t, u], snr[t, u, m])
        for u, m in enumerate(pair_up(cost)):
            if m >= 0:
                total += cost[u, m]
                capacity[t, u] += work[u, m]
    return total, capacity
