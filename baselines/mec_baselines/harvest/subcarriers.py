"""Algorithm 2: how many subcarriers each device gets (SP2″), and which."""

import math

import numpy as np

from mec_baselines.harvest.arrays import copy_into
from mec_gym.core.jit import Array, kernel, record
from mec_gym.harvest.config import FogConfig
from mec_gym.harvest.rules import LN2

MAX_BRANCHES = 10_000  # after this many, branch and bound returns the best counts it has seen
_C0 = 1.0  # the constant in the priority, which the papers leave open
# A split of one device's counts: its limits before, and whether the search has reached the upper part.
_BRANCH = record(split="i8", least="i8", most="i8", upper="?")


@kernel
def _steepest(cost: Array, u: int, count: int, most: int) -> tuple[int, float]:
    """The next corner of the lower convex hull of a device's costs, and the slope to it, if they fall."""
    corner, steepest = count, 0.0
    for more in range(count + 1, most + 1):
        slope = (cost[u, more] - cost[u, count]) / (more - count)
        if slope < steepest:
            corner, steepest = more, slope
    return corner, steepest


@kernel
def _relax(cost: Array, least: Array, most: Array, counts: Array) -> tuple[float, float, int, int]:
    """Solve the continuous relaxation within limits on the counts.

    Writes whole `counts` that are feasible. Returns the bound, the cost of `counts`, and the device whose
    relaxed count lies between corners (or -1) with that count.
    """
    left, total = cost.shape[1] - 1, 0.0
    corners, slopes = np.empty(len(counts), np.int64), np.empty(len(counts))
    for u in range(len(counts)):
        left, counts[u] = left - least[u], least[u]
        corners[u], slopes[u] = _steepest(cost, u, counts[u], most[u])
    if left < 0:
        return math.inf, math.inf, -1, 0
    split, between = -1, 0
    while left > 0 and split < 0:
        u = 0
        for other in range(1, len(counts)):
            u = other if slopes[other] < slopes[u] else u
        if slopes[u] >= 0.0:
            break
        if corners[u] - counts[u] > left:
            split, between = u, counts[u] + left
        else:
            left, counts[u] = left - (corners[u] - counts[u]), corners[u]
            corners[u], slopes[u] = _steepest(cost, u, counts[u], most[u])
    for u in range(len(counts)):
        total += cost[u, counts[u]]
    return total + left * slopes[split] if split >= 0 else total, total, split, between


@kernel
def best_counts(cost: Array) -> Array:
    """The counts, K at most in all, that minimise Σ cost[device, count], by depth-first branch and bound.

    `cost` has a column for each count from 0 to K, and need not be convex.
    """
    devices, subcarriers = cost.shape[0], cost.shape[1] - 1
    least, most = np.empty(devices, np.int64), np.empty(devices, np.int64)
    best, counts = np.empty(devices, np.int64), np.empty(devices, np.int64)
    for u in range(devices):
        least[u], most[u], best[u] = 0, subcarriers, 0
    path, depth, lowest = np.empty(min(devices * subcarriers, MAX_BRANCHES), _BRANCH), 0, math.inf
    for _ in range(MAX_BRANCHES):
        bound, total, split, between = _relax(cost, least, most, counts)
        if total < lowest:
            lowest = total
            copy_into(best, counts)
        if split >= 0 and bound < lowest:
            branch, depth = path[depth], depth + 1
            branch.split, branch.least, branch.most, branch.upper = split, least[split], most[split], False
            most[split] = between
            continue
        while depth > 0 and path[depth - 1].upper:
            depth -= 1
            least[path[depth].split] = path[depth].least
        if depth == 0:
            break
        branch = path[depth - 1]
        least[branch.split], most[branch.split], branch.upper = most[branch.split] + 1, branch.most, True
    return best


def priority_order(config: FogConfig, weights: Array, gain: Array) -> Array:
    """Each member's pairs, as device · K + subcarrier, by falling priority ψ [30]."""
    v = np.maximum(gain * (config.subcarrier_hz * config.slot_s * _C0 / (config.noise_w_per_hz * LN2)), 1.0)
    # ψ over a constant, as v is proportional to gain.
    priority = weights[:, None] * (np.log(v) - 1.0 + 1.0 / v)
    return np.argsort(-priority.reshape(len(gain), -1), kind="stable")


@kernel
def assign_by_priority(order: Array, counts: Array, owner: Array) -> None:
    """Steps 4 to 6: take pairs in order while the subcarrier is free and the device is short of its count."""
    short = np.empty(len(counts), np.int64)
    copy_into(short, counts)
    for k in range(len(owner)):
        owner[k] = -1
    for pair in order:
        u, k = pair // len(owner), pair % len(owner)
        if owner[k] < 0 and short[u] > 0:
            owner[k] = u
            short[u] -= 1
