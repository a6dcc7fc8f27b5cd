"""Figures 2 to 5 of the OMORA paper, and its claims."""

from collections.abc import Iterator

import numpy as np

from mec_bench.formatting import setting
from mec_bench.reproduce.charts import Chart, compared, means
from mec_bench.reproduce.checks import CLOSE, Check, against, close, falls, lower, rises, step, widens
from mec_bench.reproduce.claims import Claim
from mec_bench.reproduce.paper import Paper
from mec_bench.reproduce.study import Effort, Outcomes, Series, Study

ENV_ID = "MEC-OMORA-v0"
FULL, QUICK = Effort(64, 500), Effort(8, 100)
FINE = Effort(192, 500)  # omora and no-migration differ by under 1%
OUR_V, PAPER_V = 3e13, 1e10
V = (1e8, 1e9, PAPER_V, 1e11, 1e12, 3e12, 1e13, OUR_V, 1e14, 3e14)
FLOORS_BPS = (0.5e6, 1e6, 1.5e6, 2e6, 2.5e6)  # the CPU alone reaches 2.9e6
MIGRATION_COSTS = (0.01, 0.1, 1.0, 10.0, 100.0)
POLICIES = ("omora", "no-local", "no-migration")
COST, COST_TITLE = "service_cost", "service cost per slot (W)"

_PANELS = {"": OUR_V, "-paper-v": PAPER_V}
_SCALE = "what a V means depends on the slot's length, which the paper does not give"


def _studies() -> dict[str, Study]:
    studies = {"v": Study(ENV_ID, ["omora"], "v", V, "V", FULL, QUICK)}
    for panel, v in _PANELS.items():
        policies = [f"{name}(v={v:g})" for name in POLICIES]
        efforts = FINE if v == OUR_V else FULL, QUICK
        studies[f"floor{panel}"] = Study(ENV_ID, policies, "min_rate_bps", FLOORS_BPS, "floor", *efforts)
        studies[f"migration{panel}"] = Study(
            ENV_ID, policies, "migration_cost", MIGRATION_COSTS, "ε", *efforts
        )
    return studies


def _named(series: list[Series]) -> list[Series]:
    return [one.derived(name) for one, name in zip(series, POLICIES, strict=True)]


def charts(runs: Outcomes) -> Iterator[Chart]:
    cost, queue = (runs["v"].each(metric) for metric in (COST, "backlog_bits"))
    yield Chart("2-cost", "Service cost against V.", "V", COST_TITLE, means(cost))
    yield Chart("2-queue", "Queue length against V.", "V", "queued, all devices (Mbit)", means(queue, 1e-6))
    for panel, v in _PANELS.items():
        floor, migration = runs[f"floor{panel}"], runs[f"migration{panel}"]
        at = f"at {'the printed' if panel else 'our'} {setting('V', v)}."
        curves = _named([floor.over_time(policy, FLOORS_BPS[0], COST) for policy in floor.study.policies])
        yield Chart(f"3{panel}", f"Service cost over time, {at}", "slot", COST_TITLE, means(curves))
        table = means(_named(floor.each(COST)), x_factor=1e-6)
        caption = f"Service cost against the rate floor, {at}"
        yield Chart(f"4{panel}", caption, "rate floor (Mbit/s)", COST_TITLE, table)
        table = means(_named(migration.each(COST)))
        caption = f"Service cost against the cost of a migration, {at}"
        yield Chart(f"5{panel}", caption, "migration cost ε", COST_TITLE, table)
    for number, study, x_title, x_factor in (
        ("4", "floor", "rate floor (Mbit/s)", 1e-6),
        ("5", "migration", "migration cost ε", 1.0),
    ):
        omora, _, no_migration = _named(runs[study].each(COST))
        table = means([compared(omora, against(omora, no_migration))], 100.0, x_factor)
        caption = f"OMORA's cost against no-migration's, paired by seed, at our {setting('V', OUR_V)}."
        yield Chart(f"{number}-paired", caption, x_title, "difference in cost (%)", table)


def claims(runs: Outcomes) -> Iterator[Claim]:
    cost = runs["v"].series("omora", COST).derived("cost")
    queue = runs["v"].series("omora", "backlog_bits").derived("queue")
    flat = [step(each, V[0], V[1], -CLOSE, CLOSE) for each in (cost, queue)]
    yield Claim("2", "Cost and queues are stable while V is small.", flat)
    yield Claim("2", "Beyond that, cost falls and queues grow with V.", falls(cost) + rises(queue))
    knee = V[int(np.argmin(cost.samples.mean(axis=0) * queue.samples.mean(axis=0)))]
    yield Claim(
        "2",
        "The best balance of cost and queues is near V=1e10.",
        [Check("the V at which cost times queue is least", np.array([knee]), PAPER_V / 3, PAPER_V * 3)],
        _SCALE,
    )
    yield from _claims_on_baselines(runs)


def _claims_on_baselines(runs: Outcomes) -> Iterator[Claim]:
    omora, no_local, no_migration = floor = _named(runs["floor"].each(COST))
    default = omora.only(FLOORS_BPS[0])
    yield Claim("3", "OMORA costs less than both baselines.", lower(default, no_local, no_migration))
    flat_out, *baselines = _named(runs["floor-paper-v"].each(COST))
    yield Claim("3", "It does so at V=1e10.", lower(flat_out.only(FLOORS_BPS[0]), *baselines), _SCALE)
    yield Claim("4", "OMORA costs the least at every rate floor.", lower(*floor))
    yield Claim("4", "A higher floor raises every policy's cost.", rises(*floor))
    yield Claim("4", "OMORA's lead over no-local grows with the floor.", widens(no_local, omora))
    yield Claim("4", "Its lead over no-migration grows with the floor.", widens(no_migration, omora))
    omora, no_local, no_migration = _named(runs["migration"].each(COST))
    yield Claim("5", "Dearer migrations raise the cost of the policies that migrate.", rises(omora, no_local))
    dearest = close(omora.only(MIGRATION_COSTS[-1]), no_migration)
    yield Claim("5", "The dearest migrations bring OMORA close to no-migration.", dearest)


PAPER = Paper(
    "Hu, Song, Wang, Zhou and Hu",
    "Mobility-Aware Offloading and Resource Allocation in MEC-Enabled IoT Networks",
    [
        "The paper does not give the slot's length, the speed, the seats per server or the rate floor. Those, "
        "and the swept values, are ours. Floors are in bit/s, and a lead is in watts.",
        "With our 1 s slot, the paper's V=1e10 runs every device almost flat out. Its claims on Figures 3 to 5 are "
        "judged at V=3e13, just past the knee of the trade-off, and those figures are drawn at both.",
        "Costs are compared at one V, as in the paper, and not at equal delay. Without a CPU, no-local often "
        "misses the floor and falls behind its arrivals. From V=1e14 the queues take long to fill, "
        "so cost and queues are lower than in the long run.",
        "The association is solved by exact assignment, which reaches the optimum of the paper's SDP.",
    ],
    _studies(),
    charts,
    claims,
)
