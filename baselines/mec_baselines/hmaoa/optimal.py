"""The best decision of a round, over every set size, with or without a charge for what it holds."""

import math

import numpy as np

from mec_baselines.hmaoa.offers import (
    OFFER,
    Round,
    demand_hz,
    least_cpu_hz,
    make_offer,
    penalty,
    round_of,
    worth,
)
from mec_baselines.hmaoa.search import beaten, search
from mec_gym.core.jit import Array, Record, Records, kernel, lean_kernel
from mec_gym.hmaoa.rules import rounds_until

# Per task: the prices of the whole band and the whole CPU for one later round, and an addition to its worth.
BAND_PRICE, CPU_PRICE, BIAS = range(3)


@lean_kernel
def _add_priced(p: Record, now: Round, size: int, terms: Array, plain: Record, offers: Records) -> int:
    """One offer per round by which the task could finish: a later one needs less CPU, for longer."""
    task, count = now.tasks[plain.task], 0
    first = rounds_until(p, plain.upload_s)
    band_charge = terms[BAND_PRICE] * (first - 1) * now.band_hz / size / p.bandwidth_hz
    for rounds in range(first, rounds_until(p, task.limit_s) + 1):
        offers[count] = plain
        offer = offers[count]
        offer.ceiling -= band_charge
        offer.least_hz = least_cpu_hz(p, task, plain.upload_s, min(rounds * p.slot_s, task.limit_s))
        offer.price = terms[CPU_PRICE] * (rounds - 1) / p.server_cpu_hz
        if offer.least_hz <= now.budget_hz and worth(offer, min(demand_hz(offer, 0.0), now.budget_hz)) > 0.0:
            count += 1
    return count


@lean_kernel
def _list_offers(p: Record, now: Round, size: int, terms: Array, hopeful: Array, offers: Records) -> int:
    """Fill `offers` for one set size, and count them. The last element is scratch.

    A task that cannot succeed or gain stops being `hopeful`: a narrower band will not help it, and a set is
    better off without it.
    """
    count, plain = 0, offers[-1]
    for u in range(len(hopeful)):
        hopeful[u] = hopeful[u] and make_offer(p, now, u, size, plain)
        if hopeful[u]:
            plain.ceiling += penalty(p, now.tasks[u]) + terms[u, BIAS]
            hopeful[u] = worth(plain, now.budget_hz) > 0.0
        if hopeful[u] and terms[u, BAND_PRICE] + terms[u, CPU_PRICE] > 0.0:
            count += _add_priced(p, now, size, terms[u], plain, offers[count:])
        elif hopeful[u]:
            offers[count] = plain
            count += 1
    return count


@kernel
def _solve(p: Record, now: Round, terms: Array, offers: Records, progress: Record, cpu_hz: Array) -> float:
    """Explore every size's root, then search the sizes still open, highest bound first. Returns the gap."""
    hopeful, bounds = np.ones(len(cpu_hz), np.bool_), np.full(len(cpu_hz) + 1, -math.inf)
    progress.value = progress.price = 0.0
    for size in range(1, len(cpu_hz) + 1):
        count = _list_offers(p, now, size, terms, hopeful, offers)
        if hopeful.sum() < size:
            break
        bounds[size] = search(offers[:count], size, now.budget_hz, False, progress, cpu_hz)
    unsearched = 0.0
    while not beaten(bounds.max(), progress):
        size = int(bounds.argmax())
        hopeful.fill(True)
        count = _list_offers(p, now, size, terms, hopeful, offers)
        left = search(offers[:count], size, now.budget_hz, True, progress, cpu_hz)
        unsearched, bounds[size] = max(unsearched, min(left, bounds[size])), -math.inf
    return 0.0 if beaten(unsearched, progress) else unsearched - progress.value


@kernel
def decide(
    params: Records,
    tasks: Records,
    paths: Array,
    free_band_hz: Array,
    free_cpu_hz: Array,
    cpu_hz: Array,
    terms: Array,
    max_nodes: int,
    scratch: Records,
) -> float:
    """Fill `cpu_hz` for a batch. Returns the most by which a round cut short by `max_nodes` may fall short.

    `scratch` is one PROGRESS. A record does not keep its array alive, so the caller owns it.
    """
    p, progress, gap = params[0], scratch[0], 0.0
    offers = np.empty(tasks.shape[1] * (rounds_until(p, p.horizon_s) + 1) + 1, OFFER)
    for i in range(len(tasks)):
        progress.nodes_left = max_nodes
        now = round_of(p, tasks[i], paths[i], free_band_hz[i], free_cpu_hz[i])
        gap = max(gap, _solve(p, now, terms[i], offers, progress, cpu_hz[i]))
    return gap
