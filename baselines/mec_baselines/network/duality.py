"""A least cost for a recorded episode, from prices on the work served. docs/queue-bounds.md has the proof.

Units are those of `supply`, and arrays are by slot, then device.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from mec_baselines.hindsight import NoBoundError, worlds
from mec_gym.core.jit import Array
from mec_gym.core.system import System
from mec_gym.network.config import NetworkConfig

ROUNDS = 250
FIRST_STEP, LAST_STEP = 0.3, 1e-3
MOMENTUM = 0.7
ROUNDING = 1e-10  # given away, as a share of the terms that are summed

# Takes prices and the search's step. Returns a lower limit on the sum of (all costs but the queues') - price ·
# capacity, over every way to play the episode, and the capacities that reach it.
SlotSolver = Callable[[Array, float], tuple[float, Array]]


def record_episode(system: System[Any], seed: int, steps: int) -> Any:
    """The states of an idle episode, as one batch by slot."""
    states = [system.state(world) for world in worlds(system, seed, steps)]
    return system.State(*map(np.concatenate, zip(*states, strict=True)))


def highest_reward(config: NetworkConfig, arrival_bits: Array, solve: SlotSolver) -> float:
    """The tightest bound on the mean reward that a projected supergradient search meets. Every round's is valid."""
    arrivals = arrival_bits / config.mean_arrival_bits
    waited = config.backlog_weight * np.arange(len(arrivals) + 1.0)[:, None]
    ceiling = config.growth_weight + waited[-1] - waited[:-1]  # what a bit costs if it is never served
    prices, drift = np.minimum(ceiling, np.ones(arrivals.shape)), np.zeros(arrivals.shape)
    joined = np.vstack([np.zeros(arrivals.shape[1]), arrivals[:-1]])
    least = 0.0
    with np.errstate(all="ignore"):
        for step in np.geomspace(FIRST_STEP, LAST_STEP, ROUNDS):
            slots, capacity = solve(prices, step)
            charged = float((arrivals * _least_charge(prices, waited, config.growth_weight)).sum())
            if not math.isfinite(charged + slots):
                raise NoBoundError("these parameters are so extreme that the bound's arithmetic overflows")
            summed = charged + abs(slots) + waited[-1, 0] * arrivals.sum()
            least = max(least, charged + slots - ROUNDING * summed)
            drift = MOMENTUM * drift + (1 - MOMENTUM) * (joined - capacity)
            reach = prices + prices.mean(axis=0) + 1e-9  # steps are relative, so any scale of prices suits
            moved = prices + step * reach * drift / max(1.0, float(np.abs(drift).mean()))
            prices = np.clip(_never_falling(moved + waited[:-1], 1 / reach) - waited[:-1], 0.0, ceiling)
    return -least / arrivals.size


def _least_charge(prices: Array, waited: Array, growth_weight: float) -> Array:
    """For a bit that arrives in each slot: the least of waiting plus the price, over later slots and never."""
    leaving = np.vstack([prices[1:], np.full(prices.shape[1], growth_weight)]) + waited[1:]
    charge: Array = np.minimum.accumulate(leaving[::-1])[::-1] - waited[:-1]
    return charge


def _never_falling(columns: Array, weights: Array) -> Array:
    fits = [
        isotonic_regression(each, weights=weight).x for each, weight in zip(columns.T, weights.T, strict=True)
    ]
    return np.column_stack(fits)
