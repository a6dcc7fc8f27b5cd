"""The paper's genetic baseline, with the operators of its Table III.

A gene is a number in [0, 1] per request, and above one half the task is offloaded. Parents are drawn by
stochastic universal sampling, with weight 1/√rank. Mutations shrink linearly from the whole range to nothing.
"""

import math

import numpy as np

from mec_baselines.hmaoa.rounds import for_each_round
from mec_gym.core.chance import exponential, shuffled, unit
from mec_gym.core.jit import Array, Record, Records, kernel, lean_kernel
from mec_gym.hmaoa.offers import OFFER, Round, grant, make_offer, split
from mec_gym.hmaoa.rules import penalty

POPULATION, ELITE, CROSSED = 100, 2, 78  # 0.8 of the children after the elite come from crossover
GENERATIONS, STALL_GENERATIONS, TOLERANCE = 200, 80, 1e-6
_INFEASIBLE = -1000.0  # below the asinh of any value


@kernel
def _offer_table(p: Record, now: Round) -> Records:
    """The offer of each request (columns) in a set of each size (rows, from 1)."""
    requests = [u for u in range(len(now.tasks)) if now.tasks[u].active]
    table: Records = np.zeros((len(requests), len(requests)), OFFER)
    for row, column in np.ndindex(table.shape):
        offer = table[row, column]
        make_offer(p, now, requests[column], row + 1, offer)
        offer.ceiling += penalty(p, now.tasks[offer.task])
    return table


@lean_kernel
def _express(genes: Array, chosen: Array) -> int:
    size = 0
    for k in range(len(genes)):
        chosen[size] = k
        size += genes[k] > 0.5
    return size


@lean_kernel
def _fitness(table: Records, genes: Array, budget_hz: float, chosen: Array) -> float:
    """Rises with a feasible set's value. The other sets come below, by how much CPU they lack."""
    size = _express(genes, chosen)
    if size == 0:
        return 0.0
    value = split(table[size - 1], chosen[:size], budget_hz)[0]
    if value > -math.inf:
        return math.asinh(value)
    needed = 0.0
    for k in chosen[:size]:
        needed += min(table[size - 1, k].least_hz / budget_hz, 2.0)
    return _INFEASIBLE - needed


@kernel
def _parents(stream: Record, order: Array, count: int) -> Array:
    running = (1.0 / np.sqrt(np.arange(1.0, POPULATION + 1))).cumsum()
    parents, start, rank = np.empty(count, np.int64), unit(stream), 0
    for k, place in enumerate(shuffled(stream, count)):
        while rank < POPULATION - 1 and running[rank] < (start + k) / count * running[-1]:
            rank += 1
        parents[place] = order[rank]
    return parents


@kernel
def _breed(stream: Record, genes: Array, order: Array, spread: float) -> Array:
    children = np.empty_like(genes)
    parents = _parents(stream, order, POPULATION - ELITE + CROSSED)
    for child, k in np.ndindex(genes.shape):
        if child < ELITE:
            gene = genes[order[child], k]
        elif child < ELITE + CROSSED:
            gene = genes[parents[2 * (child - ELITE) + (unit(stream) < 0.5)], k]
        else:
            normal = math.sqrt(2.0 * exponential(stream)) * math.cos(2.0 * math.pi * unit(stream))
            gene = genes[parents[CROSSED + child - ELITE], k] + spread * normal
        children[child, k] = min(max(float(gene), 0.0), 1.0)
    return children


@kernel
def _evolve(stream: Record, table: Records, budget_hz: float, cpu_hz: Array) -> None:
    genes, chosen = np.empty((POPULATION, len(table))), np.empty(len(table), np.int64)
    for child, k in np.ndindex(genes.shape):
        genes[child, k] = unit(stream)
    unfit, best, stalled = np.empty(POPULATION), -math.inf, 0
    for generation in range(GENERATIONS + 1):
        for child in range(POPULATION):
            unfit[child] = -_fitness(table, genes[child], budget_hz, chosen)
        order = np.argsort(unfit)
        stalled = 0 if -unfit[order[0]] > best + TOLERANCE else stalled + 1
        best = -unfit[order[0]]
        if stalled == STALL_GENERATIONS or generation == GENERATIONS:
            break
        genes = _breed(stream, genes, order, 1.0 - generation / GENERATIONS)
    size = _express(genes[order[0]], chosen)
    if size > 0 and best > _INFEASIBLE:
        offers = table[size - 1]
        grant(offers, chosen[:size], split(offers, chosen[:size], budget_hz)[1], cpu_hz)


@for_each_round
def decide(p: Record, now: Round, i: int, cpu_hz: Array, streams: Records) -> float:
    if now.budget_hz > 0.0:
        _evolve(streams[i], _offer_table(p, now), now.budget_hz, cpu_hz)
    return 0.0
