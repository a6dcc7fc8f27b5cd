"""What choices and solvers start from: what each task is worth on a given band, and the best split of the CPU.

Observations and actions are float32, so tasks are taken as a little larger and limits as a little tighter.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.core.jit import Array, Record, Records, kernel, lean_kernel, record
from mec_gym.hmaoa.rules import rounds_until, utility_terms
from mec_gym.hmaoa.upload import LANES, upload_over

MARGIN = 1e-5  # of a size or a time; an observation is good to about 1e-6
CPU_STEP = 2e-8  # of the server's CPU; rounding an action moves a request by up to 1.5e-8

# Offloading `task` at f ≥ least_hz is worth ceiling - slowness_hz / f - price · f: ϱ, ς and k of problem LP2.
OFFER = record(task="i8", upload_s="f8", ceiling="f8", slowness_hz="f8", least_hz="f8", price="f8")


class Round(NamedTuple):
    """One decision to make."""

    tasks: Records
    paths: Array
    band_hz: float
    budget_hz: float  # the CPU that may be handed out
    margin: float  # sizes count as this much larger, and time limits as this much tighter
    step_hz: float  # added to the CPU that a task needs
    lanes: Records  # scratch, of one LANES


@kernel
def round_of(p: Record, tasks: Records, paths: Array, free_band_hz: float, free_cpu_hz: float) -> Round:
    budget_hz = free_cpu_hz * (1.0 - 2e-7) - len(tasks) * CPU_STEP * p.server_cpu_hz
    return Round(
        tasks, paths, free_band_hz, budget_hz, MARGIN, CPU_STEP * p.server_cpu_hz, np.empty(1, LANES)
    )


@kernel
def least_cpu_hz(now: Round, task: Record, upload_s: float, limit_s: float) -> float:
    """[34]: the CPU that finishes a task by `limit_s`."""
    run_s = limit_s * (1.0 - now.margin) - upload_s
    return task.cycles / run_s + now.step_hz if run_s > 0.0 else math.inf


@lean_kernel
def make_offer(p: Record, now: Round, u: int, size: int, offer: Record) -> bool:
    """Task u as one of `size` offloads, and whether it can succeed. If not, it cannot in a larger set."""
    task = now.tasks[u]
    offer.task, offer.price, offer.least_hz = u, 0.0, math.inf
    if not task.active:
        return False
    offer.upload_s = upload_over(
        p, now.lanes, now.paths[u], task.data_bits * (1.0 + now.margin), now.band_hz / size
    )
    offer.ceiling, offer.slowness_hz = utility_terms(p, task, offer.upload_s)
    if math.isfinite(offer.ceiling):  # an observation can show a task of no cycles, or a vehicle with no CPU
        offer.least_hz = least_cpu_hz(now, task, offer.upload_s, task.limit_s)
    return bool(offer.least_hz <= now.budget_hz)


@lean_kernel
def finishing_rounds(p: Record, now: Round, offer: Record) -> tuple[int, int]:
    """The first and last round by which a task could finish. Only an observation has a limit past the horizon."""
    limit_s = min(now.tasks[offer.task].limit_s, p.horizon_s)
    return rounds_until(p, offer.upload_s), rounds_until(p, limit_s)


@lean_kernel
def finish_by(p: Record, now: Round, offer: Record, rounds: int, charge: float) -> None:
    """Make it an offer to finish within `rounds`, where holding the whole CPU that long costs `charge`."""
    task = now.tasks[offer.task]
    offer.least_hz = least_cpu_hz(now, task, offer.upload_s, min(rounds * p.slot_s, task.limit_s))
    offer.price = charge / p.server_cpu_hz


@kernel
def worth(offer: Record, cpu_hz: float) -> float:
    return float(offer.ceiling - offer.slowness_hz / cpu_hz - offer.price * cpu_hz)


@kernel
def demand_hz(offer: Record, price: float) -> float:
    """The CPU that makes the most of an offer, when a hertz costs `price` on top of the offer's own."""
    if offer.slowness_hz <= 0.0:
        return float(offer.least_hz)
    return float(max(math.sqrt(offer.slowness_hz / (offer.price + price)), offer.least_hz))


@lean_kernel
def _plain_price(offers: Records, chosen: Array, budget_hz: float) -> float:
    """The closed form, for offers without prices: CPU goes as √ς, except where that is below a minimum."""
    scale = math.inf
    while True:
        room_hz, weight = budget_hz, 0.0
        for k in chosen:
            root = math.sqrt(max(offers[k].slowness_hz, 0.0))
            if root * scale > offers[k].least_hz:
                weight += root
            else:
                room_hz -= offers[k].least_hz
        if weight == 0.0 or room_hz / weight >= scale:
            return 1.0 / (scale * scale)
        scale = room_hz / weight


@lean_kernel
def _clearing_price(offers: Records, chosen: Array, budget_hz: float) -> float:
    """The lowest price at which demand fits the budget. Demand is convex, so Newton climbs up to it."""
    price, dearest, floor = _plain_price(offers, chosen, budget_hz), 0.0, 0.0
    for k in chosen:
        dearest = max(dearest, offers[k].price)
        floor = max(floor, offers[k].slowness_hz / budget_hz**2 - offers[k].price)
    if dearest == 0.0:
        return price
    price = max(price - dearest, floor)
    for _ in range(100):
        excess_hz, slope = -budget_hz, 0.0
        for k in chosen:
            cpu_hz = demand_hz(offers[k], price)
            excess_hz += cpu_hz
            if cpu_hz > offers[k].least_hz:
                slope += 0.5 * cpu_hz / (offers[k].price + price)
        if excess_hz <= 1e-10 * budget_hz or slope == 0.0:
            break
        price += excess_hz / slope
    return price


@lean_kernel
def split(offers: Records, chosen: Array, budget_hz: float) -> tuple[float, float]:
    """Problem SP1: the best worth of the chosen offers (-inf if they do not fit), and the CPU's price."""
    needed_hz = 0.0
    for k in chosen:
        needed_hz += offers[k].least_hz
    if needed_hz > budget_hz:
        return -math.inf, math.inf
    price, value = _clearing_price(offers, chosen, budget_hz), 0.0
    for k in chosen:
        value += worth(offers[k], demand_hz(offers[k], price))
    return value, price


@lean_kernel
def grant(offers: Records, chosen: Array, price: float, cpu_hz: Array) -> None:
    """Make the chosen offers the decision: the CPU of each task, 0 for a local one."""
    cpu_hz.fill(0.0)
    for k in chosen:
        cpu_hz[offers[k].task] = demand_hz(offers[k], price)
