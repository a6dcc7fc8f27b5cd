"""The content of summary.json: every estimate that the tables, sentences and figures show."""

from typing import Any, TypeAlias

import numpy as np

from mec_bench.analysis.episodes import Played
from mec_bench.analysis.frontier import saving_at_equal_delay
from mec_bench.analysis.statistics import ALPHA, RESAMPLES, Floats, estimate, estimates, ratio_of_means
from mec_bench.formatting import setting
from mec_bench.results.manifest import Manifest

Summary: TypeAlias = dict[str, Any]


def summarise(manifest: Manifest, played: list[Played]) -> Summary:
    """Only policies with all their episodes are summarised: a part of them could be the easy part."""
    complete = [each for each in played if each.complete]
    notes = list(manifest.notes)
    labels = [each.cell.policy for each in complete]
    reference = manifest.reference if manifest.reference in labels else next(iter(labels), None)
    if reference != manifest.reference and len(set(labels)) > 1:
        notes.append(f"{manifest.reference} has no results, so differences are from {reference}.")
    points: list[int | None] = [*range(len(manifest.over.values))] if manifest.over else [None]
    groups = {at: {e.cell.policy: e for e in complete if e.cell.point in (at, None)} for at in points}
    comparisons = sum(_comparisons(manifest, group, reference) for group in groups.values())
    results = [
        _result(manifest, at, each, group, reference, comparisons)
        for at, group in groups.items()
        for each in sorted(group.values(), key=lambda each: -each.metrics[:, 0].mean())
    ]
    described = {"format_version", "env_id", "episodes", "seed", "steps", "config", "over", "versions"}
    return manifest.model_dump(mode="json", include=described | {"command", "headline"}) | {
        "metrics": manifest.metrics,
        "ratios": list(manifest.ratios),
        "policies": [row.label for row in manifest.rows],
        "reference": reference,
        "statistics": {"level": 1 - ALPHA, "resamples": RESAMPLES, "comparisons": comparisons},
        "results": results,
        "frontier": _frontier(manifest, complete, reference),
        "failures": {_name(manifest, e): e.failure for e in played if e.failure and not e.complete},
        "unfinished": {_name(manifest, e): len(e.seeds) for e in played if not (e.failure or e.complete)},
        "notes": notes + _warnings(played),
    }


def _name(manifest: Manifest, played: Played) -> str:
    cell, over = played.cell, manifest.over
    if over is None or cell.point is None:
        return cell.policy
    return f"{cell.policy} at {setting(over.name, over.values[cell.point])}"


def _warnings(played: list[Played]) -> list[str]:
    sources: dict[str, dict[str, None]] = {}
    for each in played:
        for message in each.warnings:
            sources.setdefault(message, {})[each.cell.policy] = None
    return [f"Warning under {', '.join(policies)}: {message}" for message, policies in sources.items()]


def _comparisons(manifest: Manifest, group: dict[str, Played], reference: str | None) -> int:
    controls = sum(row.label in group and row.control_of in group for row in manifest.rows)
    return controls + (len(group) - 1 if reference in group else 0)


def _result(
    manifest: Manifest,
    point: int | None,
    played: Played,
    group: dict[str, Played],
    reference: str | None,
    comparisons: int,
) -> dict[str, Any]:
    label, rewards = played.cell.policy, played.metrics[:, 0]
    result: dict[str, Any] = {
        "policy": label,
        "roles": next(row.roles for row in manifest.rows if row.label == label),
        "identity": played.cell.identity,
        "metrics": dict(zip(manifest.metrics, estimates(played.metrics), strict=True)),
    }
    if manifest.over:
        result |= {"point": point, "value": manifest.value(point), "swept": played.cell.point is not None}
    if reference in group and label != reference:
        differences = played.metrics - group[reference].metrics
        result["differences"] = dict(zip(manifest.metrics, estimates(differences), strict=True))
        result["verdict"] = verdict(differences[:, 0], comparisons)
    for row in manifest.rows:
        if row.label in group and "optimum" in row.roles:
            result["share_of_optimum"] = ratio_of_means(rewards, group[row.label].metrics[:, 0])
        if row.label in group and row.control_of == label:
            gains = rewards - group[row.label].metrics[:, 0]
            judged = verdict(gains, comparisons)
            result["control"] = {"policy": row.label, "difference": estimate(gains), "verdict": judged}
    return result


def verdict(differences: Floats, comparisons: int) -> str:
    """What paired differences in reward show, as one of `comparisons` made together.

    "better" and "worse" survive Bonferroni's correction. "borderline" has an interval that excludes 0 only
    without it. The others are "unclear", "identical" and, for one episode, "untested".
    """
    if not differences.any():
        return "identical"
    for alpha, above, below in (ALPHA / comparisons, "better", "worse"), (ALPHA, "borderline", "borderline"):
        found = estimate(differences, alpha)
        if found["low"] is None or found["high"] is None:
            return "untested"
        if found["low"] > 0 or found["high"] < 0:
            return above if found["low"] > 0 else below
    return "unclear"


def _frontier(manifest: Manifest, complete: list[Played], reference: str | None) -> dict[str, Any] | None:
    if manifest.tradeoff is None or manifest.over is None or manifest.over.name != "v":
        return None
    columns = [manifest.metrics.index(name) for name in manifest.tradeoff]
    on_curve = [e for e in complete if e.cell.policy == reference and e.cell.point is not None]
    curve = np.stack([each.metrics[:, columns] for each in on_curve], axis=1) if len(on_curve) > 1 else None
    points = []
    for each in complete:
        cost, delay = estimates(each.metrics[:, columns])
        point = {"policy": each.cell.policy, "value": manifest.value(each.cell.point)}
        point |= {"cost": cost, "delay": delay}
        if curve is not None and each.cell.policy != reference:
            point["saving"] = saving_at_equal_delay(curve, each.metrics[:, columns])
        points.append(point)
    against = None if curve is None else reference
    return {"cost": manifest.tradeoff[0], "delay": manifest.tradeoff[1], "against": against, "points": points}
