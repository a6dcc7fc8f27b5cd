"""The best decision of a round, over every set size, with or without a charge for what it holds."""

import math
from typing import NamedTuple

import numpy as np

from mec_baselines.hmaoa.rounds import for_each_round
from mec_baselines.hmaoa.search import beaten, search
from mec_gym.core.jit import Array, Record, Records, kernel, lean_kernel
from mec_gym.hmaoa.offers import OFFER, Round, demand_hz, finish_by, finishing_rounds, make_offer, worth
from mec_gym.hmaoa.rules import penalty, rounds_until

# Per task: the prices of the whole band and the whole CPU for one later round, and an addition to its worth.
BAND_PRICE, CPU_PRICE, BIAS = range(3)


class Prices(NamedTuple):
    terms: Array  # (tasks, 3)
    held: Array  # entry r - 1: how many times its CPU_PRICE a task pays if it finishes within r rounds


@lean_kernel
def _add_priced(p: Record, now: Round, size: int, prices: Prices, plain: Record, offers: Records) -> int:
    """One offer per round by which the task could finish: a later one needs less CPU, for longer."""
    terms, count = prices.terms[plain.task], 0
    first, last = finishing_rounds(p, now, plain)
    band_charge = terms[BAND_PRICE] * (first - 1) * now.band_hz / size / p.bandwidth_hz
    for rounds in range(first, last + 1):
        offers[count] = plain
        offer = offers[count]
        offer.ceiling -= band_charge
        finish_by(p, now, offer, rounds, terms[CPU_PRICE] * prices.held[rounds - 1])
        if offer.least_hz <= now.budget_hz and worth(offer, min(demand_hz(offer, 0.0), now.budget_hz)) > 0.0:
            count += 1
    return count


@lean_kernel
def _list_offers(p: Record, now: Round, size: int, prices: Prices, hopeful: Array, offers: Records) -> int:
    """Fill `offers` for one set size, and count them. The last element is scratch.

    A task that cannot succeed or gain stops being `hopeful`: a narrower band will not help it, and a set is
    better off without it.
    """
    count, plain, terms = 0, offers[-1], prices.terms
    for u in range(len(hopeful)):
        hopeful[u] = hopeful[u] and make_offer(p, now, u, size, plain)
        if hopeful[u]:
            plain.ceiling += penalty(p, now.tasks[u]) + terms[u, BIAS]
            hopeful[u] = worth(plain, now.budget_hz) > 0.0
        if hopeful[u] and terms[u, BAND_PRICE] + terms[u, CPU_PRICE] > 0.0:
            count += _add_priced(p, now, size, prices, plain, offers[count:])
        elif hopeful[u]:
            offers[count] = plain
            count += 1
    return count


@kernel
def solve(p: Record, now: Round, prices: Prices, progress: Record, cpu_hz: Array) -> float:
    """Explore every size's root, then search the sizes still open, highest bound first. Returns the gap."""
    offers = np.empty(len(cpu_hz) * len(prices.held) + 1, OFFER)
    hopeful, bounds = np.ones(len(cpu_hz), np.bool_), np.full(len(cpu_hz) + 1, -math.inf)
    progress.value = progress.price = 0.0
    for size in range(1, len(cpu_hz) + 1):
        count = _list_offers(p, now, size, prices, hopeful, offers)
        if hopeful.sum() < size:
            break
        bounds[size] = search(offers[:count], size, now.budget_hz, False, progress, cpu_hz)
    unsearched = 0.0
    while not beaten(bounds.max(), progress):
        size = int(bounds.argmax())
        hopeful.fill(True)
        count = _list_offers(p, now, size, prices, hopeful, offers)
        left = search(offers[:count], size, now.budget_hz, True, progress, cpu_hz)
        unsearched, bounds[size] = max(unsearched, min(left, bounds[size])), -math.inf
    return 0.0 if beaten(unsearched, progress) else unsearched - progress.value


@for_each_round
def decide(
    p: Record, now: Round, i: int, cpu_hz: Array, terms: Array, max_nodes: int, scratch: Records
) -> float:
    """`scratch` is one PROGRESS. A record does not keep its array alive, so the caller owns it."""
    held = np.empty(rounds_until(p, p.horizon_s))
    for later in range(len(held)):
        held[later] = later
    scratch[0].nodes_left = max_nodes
    return solve(p, now, Prices(terms[i], held), scratch[0], cpu_hz)
