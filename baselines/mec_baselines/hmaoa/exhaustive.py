"""The paper's exhaustive search: every set of tasks that can all succeed together."""

import math

import numpy as np

from mec_baselines.hmaoa.rounds import for_each_round
from mec_gym.core.jit import Array, Record, Records, kernel
from mec_gym.hmaoa.offers import OFFER, Round, grant, make_offer, split
from mec_gym.hmaoa.rules import penalty

MAX_DEVICES = 25


@kernel
def _try_sets(offers: Records, size: int, budget_hz: float, best: float, cpu_hz: Array) -> float:
    """Walk through the sets of `size` offers, with running sums, and return the new best value.

    Without the minimums a set would be worth Σϱ - (Σ√ς)² / budget. Only sets where that wins need the split.
    """
    chosen, sums = np.empty(size, np.int64), np.zeros((size + 1, 3))
    depth = k = 0
    while depth >= 0:
        if k > len(offers) - size + depth:
            depth -= 1
            k = chosen[depth] + 1
            continue
        least_hz = sums[depth, 0] + offers[k].least_hz
        ceiling = sums[depth, 1] + offers[k].ceiling
        roots = sums[depth, 2] + math.sqrt(max(offers[k].slowness_hz, 0.0))
        chosen[depth] = k
        k += 1
        if least_hz > budget_hz:
            continue
        if depth + 1 < size:
            depth += 1
            sums[depth, 0], sums[depth, 1], sums[depth, 2] = least_hz, ceiling, roots
        elif ceiling - roots * roots / budget_hz > best:
            value, price = split(offers, chosen, budget_hz)
            if value > best:
                best = value
                grant(offers, chosen, price, cpu_hz)
    return best


@for_each_round
def decide(p: Record, now: Round, i: int, cpu_hz: Array) -> float:
    offers, best = np.empty(len(cpu_hz), OFFER), 0.0
    for size in range(1, len(offers) + 1):
        count = 0
        for u in range(len(offers)):
            if make_offer(p, now, u, size, offers[count]):
                offers[count].ceiling += penalty(p, now.tasks[u])
                count += 1
        if count < size:
            break
        best = _try_sets(offers[:count], size, now.budget_hz, best, cpu_hz)
    return 0.0
