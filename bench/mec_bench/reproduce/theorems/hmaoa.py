"""Lemmas 1 to 4 of the HMAOA paper, on the tasks of real rounds. Its Theorem 1, on NP-hardness, has no test."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mec_baselines.hmaoa.rounds import tasks_of
from mec_bench.analysis.statistics import Floats
from mec_bench.reproduce.checks import Check
from mec_bench.reproduce.claims import Claim
from mec_bench.reproduce.probes import Trial
from mec_bench.reproduce.study import Effort, Outcomes, Study
from mec_gym.core.jit import Array
from mec_gym.core.system import member
from mec_gym.hmaoa.offers import OFFER, make_offer, round_of

_GRID = np.linspace(0.0, 1.0, 33)
_COUNTS = ("pairs", "crossings", "chains", "broken_chains", "rivals", "passed_over")


def measure(trial: Trial) -> dict[str, Floats]:
    """Each episode's first round, at the share of the band that its optimal set gives a task."""
    record = trial.record()
    p, state, counts = record.system.params[0], member(record.before, 0), []
    for i, (tasks, chosen) in enumerate(zip(tasks_of(state), record.decision.offload[0], strict=True)):
        now = round_of(p, tasks, state.path[i], state.free_bandwidth_hz[i], state.free_cpu_hz[i])
        offers = np.zeros(len(tasks), OFFER)
        fits = np.array(
            [make_offer(p, now, u, max(int(chosen.sum()), 1), offers[u]) for u in range(len(tasks))]
        )
        gains = fits & (offers["ceiling"] * now.budget_hz > offers["slowness_hz"])  # the set N₃
        ceiling, slowness_hz, least_hz = (
            offers[name][gains] for name in ("ceiling", "slowness_hz", "least_hz")
        )
        least_hz = np.maximum(least_hz, slowness_hz / ceiling)  # [36] and [37]
        counts.append(count_cases(ceiling, slowness_hz, least_hz, now.budget_hz, chosen[gains]))
    return dict(zip(_COUNTS, np.array(counts, float).T, strict=True))


def count_cases(
    ceiling: Floats, slowness_hz: Floats, least_hz: Floats, cpu_hz: float, chosen: Array
) -> list[int]:
    """For each lemma, the cases that it speaks of and those that break it."""
    f = (
        least_hz[None, :, None] + _GRID * (cpu_hz - least_hz)[None, :, None]
    )  # from the second task's minimum up
    better = (
        np.subtract.outer(ceiling, ceiling)[..., None]
        > np.subtract.outer(slowness_hz, slowness_hz)[..., None] / f
    )
    above = np.less.outer(least_hz, least_hz) & better[..., 0] & better[..., -1]  # Definition 2
    chains = above.astype(int) @ above
    rivals = above & chosen[None, :]
    broken = above & ~better.all(axis=-1), chains * ~above, rivals & ~chosen[:, None]
    return [int(each.sum()) for pair in zip((above, chains, rivals), broken, strict=True) for each in pair]


def studies(config: Mapping[str, Any]) -> dict[str, Study]:
    efforts = Effort(200, 1), Effort(20, 1)
    study = Study(
        "MEC-HMAOA-v0", ["optimal"], "num_devices", (10, 30), "N", *efforts, config, fewer=50, probe=measure
    )
    return {"lemmas": study}


def claims(runs: Outcomes) -> Iterator[Claim]:
    def never(broken: str, cases: str, what: str) -> list[Check]:
        failed, total = (runs["lemmas"].series("optimal", each).samples.sum() for each in (broken, cases))
        return [
            Check(f"exceptions among {total:,.0f} {what}", np.array([failed if total else np.nan]), high=0.5)
        ]

    yield Claim(
        "Lemma 1",
        "A task of higher priority is worth more at every CPU frequency that both can use.",
        never("crossings", "pairs", "ordered pairs"),
    )
    yield Claim(
        "Lemma 2", "Priority is a strict partial order.", never("broken_chains", "chains", "chains of three")
    )
    yield Claim(
        "Lemmas 3, 4",
        "The optimal set heads some order of priority: it leaves out no task that is above one of its own.",
        never("passed_over", "rivals", "such pairs"),
    )
