"""The paper's baseline in which each vehicle decides as if it had the station to itself."""

import numpy as np

from mec_baselines.hmaoa.offers import OFFER, make_offer, penalty, round_of, worth
from mec_gym.core.jit import Array, Records, kernel


@kernel
def decide(
    params: Records, tasks: Records, paths: Array, free_band_hz: Array, free_cpu_hz: Array, cpu_hz: Array
) -> None:
    """Each task that would succeed and gain alone asks for all the CPU."""
    p, offers = params[0], np.empty(tasks.shape[1], OFFER)
    for i in range(len(tasks)):
        now = round_of(p, tasks[i], paths[i], free_band_hz[i], free_cpu_hz[i])
        for u in range(len(offers)):
            succeeds = make_offer(p, now, u, 1, offers[u])
            if succeeds and worth(offers[u], now.budget_hz) + penalty(p, now.tasks[u]) > 0.0:
                cpu_hz[i, u] = now.budget_hz
