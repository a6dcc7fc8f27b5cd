"""The paper's baseline in which each vehicle decides as if it had the station to itself."""

import numpy as np

from mec_baselines.hmaoa.rounds import for_each_round
from mec_gym.core.jit import Array, Record
from mec_gym.hmaoa.offers import OFFER, Round, make_offer, worth
from mec_gym.hmaoa.rules import penalty


@for_each_round
def decide(p: Record, now: Round, i: int, cpu_hz: Array) -> float:
    """Each task that would succeed and gain alone asks for all the CPU."""
    offers = np.empty(len(cpu_hz), OFFER)
    for u in range(len(offers)):
        succeeds = make_offer(p, now, u, 1, offers[u])
        if succeeds and worth(offers[u], now.budget_hz) + penalty(p, now.tasks[u]) > 0.0:
            cpu_hz[u] = now.budget_hz
    return 0.0
