"""The content of benchmark.json: shares of the bound, their mean, and gains on the analytic policies."""

import operator
from collections.abc import Mapping
from functools import reduce
from typing import Any

import pandas as pd

from mec_bench.analysis.runs import Sample, share_of_bound
from mec_bench.analysis.statistics import Estimate
from mec_bench.policies.lineup import BOUND
from mec_bench.report.result import Result, problems_of
from mec_bench.results.manifest import FORMAT_VERSION, REWARD
from mec_bench.scoring import protocol


def summarise(results: Mapping[str, Result]) -> dict[str, Any]:
    labels = dict.fromkeys(
        [*protocol.YARDSTICKS, *(p for each in results.values() for p in each.summary["policies"])]
    )
    shares: dict[str, dict[str, Sample]] = {label: {} for label in labels if label != BOUND}
    ids = {env_id: _one_id(env_id, result, shares) for env_id, result in results.items()}
    return {
        "format_version": FORMAT_VERSION,
        "protocol": {"version": protocol.VERSION, "seed": protocol.SEED, "episodes": protocol.EPISODES},
        "versions": next(iter(results.values())).summary["versions"],
        "overall": {label: _overall(own) for label, own in shares.items() if own},
        "ids": ids,
        "problems": [
            f"{env_id}: {each}" for env_id, result in results.items() for each in problems_of(result)
        ],
        "notes": [
            f"{env_id}: {each}" for env_id, result in results.items() for each in result.summary["notes"]
        ],
    }


def _overall(shares: Mapping[str, Sample]) -> Estimate | None:
    """Ids are added seed by seed, since some share their worlds."""
    if shares.keys() != protocol.EVENTS.keys():
        return None
    return (reduce(operator.add, shares.values()) * (1 / len(shares))).estimate()


def _one_id(env_id: str, result: Result, shares: dict[str, dict[str, Sample]]) -> dict[str, Any]:
    """The id's figures. Each policy's share is also put into `shares`."""
    event, rows = protocol.EVENTS[env_id], [each["policy"] for each in result.summary["results"]]
    rewards, objectives = (
        {row: _sample(result.episodes, row, m) for row in rows} for m in (REWARD, event.objective)
    )
    bound = rewards.pop(BOUND, None)
    strongest = next((row for row in rows if row in protocol.YARDSTICKS), None)  # rows come best first
    policies = {}
    for label, reward in rewards.items():
        share = bound and share_of_bound(reward, bound)
        if share:
            shares[label][env_id] = share
        policies[label] = {
            "mean_reward": reward.estimate(),
            "share_of_bound": share and share.estimate(),
            "gain_on_strongest": _gain(rewards, label, strongest),
            "gain_on_paper": _gain(rewards, label, "paper"),
            "objective_gain_on_paper": _gain(objectives, label, "paper", event.maximised),
        }
    return {
        "steps": event.steps,
        "objective": event.objective,
        "bound": bound and bound.estimate(),
        "strongest": strongest,
        "policies": policies,
    }


def _sample(episodes: pd.DataFrame, label: str, metric: str) -> Sample:
    return Sample.of(episodes[episodes.policy == label][metric].to_numpy().reshape(-1, protocol.EPISODES))


def _gain(
    samples: Mapping[str, Sample], label: str, other: str | None, maximised: bool = True
) -> Estimate | None:
    """The paired improvement, as a share of the size of the other's mean."""
    if other is None or other == label or other not in samples or not abs(samples[other].mean) > 0:
        return None
    size = samples[other] * (1.0 if samples[other].mean > 0 else -1.0)
    return ((samples[label] - samples[other]) * (1.0 if maximised else -1.0)).over(size).estimate()
