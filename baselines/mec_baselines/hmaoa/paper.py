"""The heuristic of Zhan, Luo, Min, Wang, Zhu and Duan, "Mobility-Aware Multi-User Offloading Optimization for
Mobile Edge Computing": Algorithms 3 and 4 with Table I, and section IV-A for urgent tasks."""

import math

import numpy as np

from mec_baselines.hmaoa.rounds import for_each_round
from mec_gym.core.jit import Array, Record, Records, kernel, lean_kernel
from mec_gym.hmaoa.offers import OFFER, Round, grant, make_offer, split, worth
from mec_gym.hmaoa.rules import penalty


@kernel
def _area(offer: Record, low_hz: float, high_hz: float) -> float:
    low_hz = max(low_hz, offer.least_hz)
    return float(offer.ceiling * (high_hz - low_hz) - offer.slowness_hz * math.log(high_hz / low_hz))


@kernel
def _lighter_wins(n: Record, m: Record, budget_hz: float, low_hz: float, high_hz: float) -> bool:
    """Table I, where n needs no more CPU than m."""
    wins_first = worth(n, m.least_hz) >= worth(m, m.least_hz)
    wins_last = worth(n, budget_hz) >= worth(m, budget_hz)
    if wins_first and wins_last:  # situation 1
        return True
    crossing_hz = (n.slowness_hz - m.slowness_hz) / (n.ceiling - m.ceiling)
    # m is the better task between these two change points: situations 2 (roles swapped), 3 and 4.
    from_hz = crossing_hz if wins_first else m.least_hz
    until_hz = crossing_hz if wins_last else math.inf
    if from_hz >= high_hz or until_hz <= low_hz:
        return True
    if from_hz <= low_hz and until_hz >= high_hz:
        return False
    return _area(n, low_hz, high_hz) >= _area(m, low_hz, high_hz)


@kernel
def outranks(n: Record, m: Record, budget_hz: float, low_hz: float, high_hz: float) -> bool:
    """Table I: whether n comes before m."""
    if n.least_hz <= m.least_hz:
        return _lighter_wins(n, m, budget_hz, low_hz, high_hz)
    return not _lighter_wins(m, n, budget_hz, low_hz, high_hz)


@kernel
def rank(offers: Records, order: Array, budget_hz: float, low_hz: float, high_hz: float) -> None:
    """Sort `order` by comparisons won: Table I's order if it has one, and well defined if it has cycles."""
    wins = np.zeros(len(order), np.int64)
    for a in range(len(order)):
        for b in range(a):
            wins[b if outranks(offers[order[b]], offers[order[a]], budget_hz, low_hz, high_hz) else a] += 1
    for a in range(1, len(order)):
        b = a
        while b > 0 and (wins[b], -offers[order[b]].least_hz) > (wins[b - 1], -offers[order[b - 1]].least_hz):
            wins[b], wins[b - 1], order[b], order[b - 1] = wins[b - 1], wins[b], order[b - 1], order[b]
            b -= 1


@lean_kernel
def _candidates(
    p: Record, now: Round, size: int, force: bool, offers: Records, order: Array
) -> tuple[int, int]:
    """List N₃, or with `force` N₄ and its urgent tasks first. Counts them all, and those forced."""
    count = forced = 0
    for u in range(len(offers)):
        offer = offers[u]
        if not make_offer(p, now, u, size, offer):
            continue
        if not force:
            offer.ceiling += penalty(p, now.tasks[u])
            if offer.ceiling <= 0.0 or worth(offer, now.budget_hz) < 0.0:
                continue
            offer.least_hz = max(offer.least_hz, offer.slowness_hz / offer.ceiling)  # [36] and [37]
        order[count] = u
        if force and now.tasks[u].urgent:
            order[count], order[forced] = order[forced], u
            forced += 1
        count += 1
    return count, forced


@kernel
def _hmaoa(p: Record, now: Round, urgent: int, psi_low: float, psi_high: float, cpu_hz: Array) -> bool:
    """Algorithm 4, with the round's `urgent` tasks forced in unless that is 0. Returns whether they fit."""
    offers, order = np.empty(len(cpu_hz), OFFER), np.empty(len(cpu_hz), np.int64)
    best = -math.inf if urgent else 0.0
    for size in range(max(urgent, 1), len(cpu_hz) + 1):
        count, forced = _candidates(p, now, size, urgent > 0, offers, order)
        if count == 0 or forced < urgent:
            break
        low_hz = (1.0 - psi_low) * now.budget_hz / size
        high_hz = (1.0 + (size - 1) * psi_high) * now.budget_hz / size
        rank(offers, order[forced:count], now.budget_hz, low_hz, high_hz)
        for head in range(max(forced, 1), min(count, size) + 1):  # Algorithm 3
            value, price = split(offers, order[:head], now.budget_hz)
            if value == -math.inf:
                break
            if value > best:
                best = value
                grant(offers, order[:head], price, cpu_hz)
    return best > -math.inf


@for_each_round
def decide(p: Record, now: Round, i: int, cpu_hz: Array, psi_low: float, psi_high: float) -> float:
    urgent = 0
    for task in now.tasks:
        urgent += task.active and task.urgent
    for forced in (urgent, 0):
        if _hmaoa(p, now, forced, psi_low, psi_high, cpu_hz):
            break
    return 0.0
