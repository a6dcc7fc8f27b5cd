"""Figures 2 to 7 of the HMAOA paper, and its claims. An episode is mostly one round, so that each has its ratio."""

from collections.abc import Iterator
from dataclasses import replace

from mec_bench.reproduce.charts import Chart, compared, distributions, means
from mec_bench.reproduce.checks import (
    CLOSE,
    ROUNDING,
    Check,
    close,
    falls,
    frequency,
    growth,
    higher,
    level,
    lower,
    share,
    widens,
)
from mec_bench.reproduce.claims import Claim
from mec_bench.reproduce.paper import Paper
from mec_bench.reproduce.study import Effort, Outcomes, Series, Study

ENV_ID = "MEC-HMAOA-v0"
FULL, QUICK = Effort(200, 1), Effort(20, 1)
VEHICLES = (5, 10, 15, 20, 25, 30)
SPEEDS_MPS = (0, 10, 20, 30, 40, 50, 60)
SOLVERS = ("hmaoa", "optimal", "genetic", "stationary")
POLICIES = (*SOLVERS, "independent", "offload")
BOUNDS = {
    f"hmaoa(psi_low={a},psi_high={b})": f"Ψ=({a}, {b})"
    for a, b in ((0.8, 0.3), (1, 1), (0.8, 0.6), (0.5, 0.3))
}
VEHICLES_TITLE, UTILITY_TITLE = "vehicles", "utility per round"
PAPER_ROUNDS, PAPER_WORST = 200, 0.956
UNSEEN = 3 / PAPER_ROUNDS  # the rule of three: how common an event can be, at 95%, if no round showed it

_BY_VEHICLES = Study(ENV_ID, (*POLICIES, "exhaustive"), "num_devices", VEHICLES, "N", FULL, QUICK)
STUDIES = {
    "vehicles": _BY_VEHICLES,
    "from-zero": replace(
        _BY_VEHICLES,
        policies=("hmaoa", "optimal", "independent", "offload"),
        config={"data_bits": [1, 2.4e7], "cycles": [1, 3e9]},
        full=Effort(1000, 1),
    ),
    "time": replace(_BY_VEHICLES, full=Effort(50, 1), quick=Effort(5, 1), timed=True),
    "speed": Study(ENV_ID, (*SOLVERS, "independent"), "speed_mps", SPEEDS_MPS, "speed", FULL, QUICK),
    "bounds": replace(_BY_VEHICLES, policies=(*BOUNDS, "optimal"), full=Effort(32, 125), quick=Effort(8, 20)),
}


def _ratios(runs: Outcomes) -> list[Series]:
    """Each policy's utility over the optimum's, round by round, with the most vehicles."""
    series = [one.only(VEHICLES[-1]) for one in runs["vehicles"].each("utility", POLICIES)]
    return [one.derived(one.name, one.samples / series[1].samples) for one in series]


def _bounds(runs: Outcomes) -> list[Series]:
    return [runs["bounds"].series(policy, "utility").derived(name) for policy, name in BOUNDS.items()]


def charts(runs: Outcomes) -> Iterator[Chart]:
    vehicles = runs["vehicles"]
    caption = "Utility against the number of vehicles."
    yield Chart("2", caption, VEHICLES_TITLE, UTILITY_TITLE, means(vehicles.each("utility")))
    table = means(runs["from-zero"].each("utility"))
    caption = "Utility with task sizes from 0, cut off below. The true mean of offload is minus infinity."
    yield Chart("2-from-zero", caption, VEHICLES_TITLE, UTILITY_TITLE, table, y_from=-10.0, among=POLICIES)
    table = means(vehicles.each("offloaded"))
    yield Chart("3", "Tasks offloaded against the number of vehicles.", VEHICLES_TITLE, "offloaded", table)
    table = means(runs["time"].each("seconds"), 1e3)
    yield Chart("4", "CPU time of one decision, on this computer.", VEHICLES_TITLE, "time (ms)", table)
    caption = "Distribution of a round's utility over the optimum's, with 30 vehicles; cut off on the left."
    table = distributions(_ratios(runs))
    yield Chart("5", caption, "ratio to the optimum", "share of rounds at or below", table, x_from=-1.0)
    table = means(runs["speed"].each("utility"))
    yield Chart("6", "Utility against speed, with 20 vehicles.", "speed (m/s)", UTILITY_TITLE, table)
    optimal = runs["bounds"].series("optimal", "utility")
    shares = [compared(one, share(one, optimal)) for one in _bounds(runs)]
    caption = "HMAOA's utility for four pairs of bounds (low, high), as a share of the optimum."
    yield Chart("7", caption, VEHICLES_TITLE, "share of the optimum (%)", means(shares, 100.0))


def claims(runs: Outcomes) -> Iterator[Claim]:
    yield from _claims_on_utility(runs)
    yield from _claims_on_effort(runs)
    yield from _claims_on_rounds(runs)
    yield from _claims_on_speed_and_bounds(runs)


def _claims_on_utility(runs: Outcomes) -> Iterator[Claim]:
    near = share(_bounds(runs)[0].derived("hmaoa"), runs["bounds"].series("optimal", "utility"), low=0.995)
    yield Claim("2", "HMAOA averages over 99.5% of the optimum at every N.", near)
    hmaoa, optimal, genetic, stationary, *_ = runs["vehicles"].each("utility", POLICIES)
    yield Claim(
        "2",
        "With few vehicles (we take up to 10), GA is close to HMAOA.",
        close(genetic.between(last=10), hmaoa),
    )
    about = share(genetic.only(30), hmaoa, 0.75 * (1 - CLOSE), 0.75 * (1 + CLOSE))
    yield Claim("2", "At N=30, GA reaches about 75% of HMAOA.", about)
    yield Claim("2", "Past N=20, GA's utility falls.", falls(genetic.between(20)))
    blind = lower(stationary, optimal, hmaoa, genetic)
    yield Claim("2", "Ignoring movement (SESM) gives less than the optimum, HMAOA and GA.", blind)
    *_, independent, offload = runs["from-zero"].each("utility")
    yield Claim(
        "2",
        "Offloading all (AEE) is negative from N=15.",
        level(offload.between(15), high=0.0),
        "the true mean is minus infinity at every N, so where an average turns negative is luck",
    )
    yield Claim("2", "Deciding alone (IDE) is negative from N=20.", level(independent.between(20), high=0.0))


def _claims_on_effort(runs: Outcomes) -> Iterator[Claim]:
    *solvers, independent, offload = runs["vehicles"].each("offloaded", POLICIES)
    yield Claim("3", "IDE offloads close to as many tasks as AEE.", close(independent, offload))
    plateau = [check for one in solvers for check in level(one.between(20), 5.0, 15.0)]
    yield Claim("3", "From N=20 the four solvers offload roughly 10 tasks (we allow 5 to 15).", plateau)
    timed = ("hmaoa", "exhaustive", "genetic", "independent", "offload")
    hmaoa, exhaustive, genetic, *simple = (
        one.derived(f"{one.name}'s seconds") for one in runs["time"].each("seconds", timed)
    )
    yield Claim("4", "HMAOA decides in under a second at N=30.", level(hmaoa.only(30), high=1.0))
    yield Claim("4", "HMAOA's time grows no faster than N cubed.", [growth(hmaoa, 15, 30, high=3.0)])
    steep = [growth(exhaustive, 15, 25, low=3.0)]
    yield Claim("4", "ESM's time grows exponentially (we ask only: faster than N cubed).", steep)
    ranked = higher(genetic.only(30), hmaoa) + higher(hmaoa.only(30), *simple)
    yield Claim("4", "GA is slower than HMAOA, and IDE and AEE are quicker (we take N=30).", ranked)


def _claims_on_rounds(runs: Outcomes) -> Iterator[Claim]:
    hmaoa, optimal, independent, offload = (one.at(30) for one in runs["from-zero"].each("utility"))
    ratios = hmaoa / optimal
    label = f"hmaoa's worst of {len(ratios):,} rounds is {ratios.min():.2%}; share below {PAPER_WORST:.1%}"
    yield Claim(
        "5",
        f"HMAOA's worst of {PAPER_ROUNDS} rounds has {PAPER_WORST:.1%} of the optimum "
        f"(we allow {UNSEEN:.1%} of rounds below that).",
        [frequency(label, ratios < PAPER_WORST, high=UNSEEN)],
    )
    _, _, genetic, stationary, _, _ = _ratios(runs)
    for one, name, printed in (stationary, "SESM", "17.0%"), (genetic, "GA", "49.1%"):
        label = f"{one.name}'s worst of {len(one.samples)} rounds"
        worst = Check(label, one.samples.min(axis=0), high=0.5, form="share")
        yield Claim(
            "5",
            f"{name}'s worst round is far from the optimum ({printed} of it; we ask for under half).",
            [worst],
        )
    rare = [
        frequency(f"{name}'s positive rounds", utility > 0, 0.05, 0.15)
        for name, utility in (("independent", independent), ("offload", offload))
    ]
    yield Claim("5", "IDE and AEE are positive in roughly 10% of rounds (we allow 5 to 15%).", rare)
    *others, last = runs["vehicles"].each("utility", POLICIES)
    gaps = [Check(f"offload less {one.name}", last.at(30) - one.at(30), high=0.0) for one in others]
    yield Claim("5", "AEE is the worst policy.", gaps)


def _claims_on_speed_and_bounds(runs: Outcomes) -> Iterator[Claim]:
    *solvers, independent = runs["speed"].each("utility")
    hmaoa, optimal, genetic, stationary = solvers
    yield Claim("6", "Every solver's utility falls with speed.", falls(*solvers))
    yield Claim("6", "HMAOA is close to the optimum at every speed.", close(hmaoa, optimal))
    yield Claim("6", "GA is below HMAOA at every speed.", lower(genetic, hmaoa))
    yield Claim("6", "IDE is negative at every speed.", level(independent, high=0.0))
    yield Claim("6", "At rest, SESM equals the optimum.", close(stationary.only(0), optimal, ROUNDING))
    faster = [check for one in (hmaoa, optimal, genetic) for check in widens(one, stationary)]
    yield Claim("6", "SESM loses more to speed than the others.", faster)
    _, widest, _, narrowest = _bounds(runs)
    yield Claim("7", "Up to N=15, higher bounds do better.", higher(widest.between(last=15), narrowest))
    yield Claim("7", "From N=20, lower bounds do better.", higher(narrowest.between(20), widest))


PAPER = Paper(
    "Zhan, Luo, Min, Wang, Zhu and Duan",
    "Mobility-Aware Multi-User Offloading Optimization for Mobile Edge Computing",
    [
        "The paper's ESM is exhaustive, up to 25 vehicles, and optimal, which finds the same optimum at any "
        "size. GA is genetic, SESM is stationary, IDE is independent and AEE is offload. ALE always earns 0 "
        "and is left out.",
        "Our task sizes start at 1% of their maximum. The paper's start at 0, and AEE then has no finite mean, as "
        "utility divides by a task's local run time. We use the paper's sizes for where IDE and AEE turn negative "
        "in N, for their positive rounds and for HMAOA's worst round. Figure 5 has 30 vehicles and Figure 6 has 20.",
        "GA is our own, with the settings of the paper's Table III. The paper used MATLAB's and does not say how "
        "it treated infeasible sets, so the verdicts on GA do not show that its measurements were wrong.",
        "Our ESM skips infeasible sets and our SESM searches by branch and bound, so both are far quicker than the "
        "paper's. The paper's text names three of its four pairs of bounds; (0.8, 0.6) is ours.",
    ],
    STUDIES,
    charts,
    claims,
)
