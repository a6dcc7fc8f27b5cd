"""`actions="discrete"`: each vehicle says whether it offloads, and the CPU is split for that set.

The set is never changed. A task that the CPU cannot carry gets none and fails, but still takes its band.
"""

import math

import numpy as np

from mec_gym.core.jit import Array, Record, Records, kernel, lean_kernel
from mec_gym.core.rows import from_unit
from mec_gym.hmaoa.offers import (
    OFFER,
    Round,
    demand_hz,
    finish_by,
    finishing_rounds,
    grant,
    least_cpu_hz,
    make_offer,
    round_of,
    split,
    worth,
)
from mec_gym.hmaoa.state import CPU, OFFLOAD

HOLDING_PRICE = 0.7  # of the whole CPU through one later round; the policy `reserve` has the same
_PRICES_TRIED = 8


@lean_kernel
def list_offloads(tasks: Records, choices: Array, chosen: Array) -> int:
    """Put the requests that choose to offload at the start of `chosen`, and count them."""
    size = 0
    for u in range(len(tasks)):
        chosen[size] = u
        size += tasks[u].active and choices[u] > 0
    return size


@lean_kernel
def admit(offers: Records, chosen: Array, budget_hz: float) -> int:
    """Sort `chosen` by the least CPU that each needs, and count those that then fit."""
    for last in range(1, len(chosen)):
        u, place = chosen[last], last
        while place > 0 and offers[chosen[place - 1]].least_hz > offers[u].least_hz:
            chosen[place] = chosen[place - 1]
            place -= 1
        chosen[place] = u
    needed_hz = 0.0
    for count in range(len(chosen)):
        needed_hz += offers[chosen[count]].least_hz
        if needed_hz > budget_hz:
            return count
    return len(chosen)


@lean_kernel
def _pick_round(p: Record, now: Round, offer: Record, price: float) -> None:
    """Have a task finish by the round that suits it best, when a hertz costs `price` on top of holding it."""
    first, last = finishing_rounds(p, now, offer)
    pick, best = last, -math.inf
    for rounds in range(first, last + 1):
        finish_by(p, now, offer, rounds, HOLDING_PRICE * (rounds - 1))
        cpu_hz = min(demand_hz(offer, price), now.budget_hz)
        value = worth(offer, cpu_hz) - price * cpu_hz
        if offer.least_hz <= now.budget_hz and value > best:
            pick, best = rounds, value
    finish_by(p, now, offer, pick, HOLDING_PRICE * (pick - 1))


@lean_kernel
def _charge_holding(p: Record, now: Round, offers: Records, served: Array, cpu_hz: Array) -> None:
    """Split the CPU again, at a price on what later rounds find held. The offers are left as they were.

    At a trial price of the budget each task picks the round by which it finishes. A price that the split for
    those rounds gives back is the optimum; short of one, the best split met is kept.
    """
    best, low, high, price = -math.inf, 0.0, math.inf, HOLDING_PRICE / p.server_cpu_hz
    for _ in range(_PRICES_TRIED):
        for u in served:
            _pick_round(p, now, offers[u], price)
        value, own_price = split(offers, served, now.budget_hz)
        if value > best:
            best = value
            grant(offers, served, own_price, cpu_hz)
        if own_price == price:
            break
        low, high = (price, high) if own_price > price else (low, price)
        if low < own_price < high or own_price == low == 0.0 < price:
            price = own_price
        elif low == 0.0:
            price = high / 4.0 if high < math.inf else HOLDING_PRICE / p.server_cpu_hz
        else:
            price = min(math.sqrt(low * high), 4.0 * low)
    for u in served:
        offer, task = offers[u], now.tasks[u]
        offer.least_hz, offer.price = least_cpu_hz(now, task, offer.upload_s, task.limit_s), 0.0


@kernel
def allot(p: Record, now: Round, offers: Records, chosen: Array, online: bool, cpu_hz: Array) -> None:
    """Each task's CPU when the `chosen` offload. `offers` has one entry per task; `chosen` is reordered."""
    served = chosen[: admit(offers, chosen, now.budget_hz)]
    grant(offers, served, split(offers, served, now.budget_hz)[1], cpu_hz)
    if online and len(served):
        _charge_holding(p, now, offers, served, cpu_hz)


@kernel
def write_actions(
    params: Records,
    shared: Records,
    vehicles: Records,
    paths: Array,
    online: bool,
    choices: Array,
    actions: Array,
) -> None:
    p, count = params[0], vehicles.shape[1]
    offers, listed, cpu_hz = np.empty(count, OFFER), np.empty(count, np.int64), np.empty(count)
    for i in range(len(shared)):
        now = round_of(p, vehicles[i], paths[i], shared[i].free_bandwidth_hz, shared[i].free_cpu_hz)
        chosen = listed[: list_offloads(now.tasks, choices[i], listed)]
        for u in chosen:
            make_offer(p, now, u, len(chosen), offers[u])
        allot(p, now, offers, chosen, online, cpu_hz)
        for u in range(count):
            actions[i, u, OFFLOAD] = 1.0 if choices[i, u] else -1.0
            actions[i, u, CPU] = from_unit(cpu_hz[u] / p.server_cpu_hz)
