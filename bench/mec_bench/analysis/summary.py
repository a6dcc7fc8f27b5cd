"""The content of summary.json: every estimate that the tables, sentences and figures show."""

from typing import Any, TypeAlias

import numpy as np

from mec_bench.analysis.episodes import Played, Scored, scored
from mec_bench.analysis.frontier import saving_at_equal_delay
from mec_bench.analysis.growth import still_growing
from mec_bench.analysis.runs import share_of_bound, verdict
from mec_bench.analysis.statistics import ALPHA, RESAMPLES, Estimate, estimates
from mec_bench.formatting import listed, setting
from mec_bench.results.manifest import Manifest

Summary: TypeAlias = dict[str, Any]
Group: TypeAlias = dict[str, Scored]  # the policies at one point, by label


def summarise(manifest: Manifest, played: list[Played]) -> Summary:
    complete, bounds = scored(played), manifest.labels("bound")
    policies = [each for each in complete if each.policy not in bounds]
    notes = list(manifest.notes)
    labels = [each.policy for each in policies]
    reference = manifest.reference if manifest.reference in labels else next(iter(labels), None)
    if reference != manifest.reference and len(set(labels)) > 1:
        notes.append(f"{manifest.reference} has no results, so differences are from {reference}.")
    points: list[int | None] = [*range(len(manifest.over.values))] if manifest.over else [None]
    groups = {at: {each.policy: each for each in complete if each.point in (at, None)} for at in points}
    comparisons = sum(_comparisons(manifest, group, reference) for group in groups.values())
    results = [
        _result(manifest, at, each, group, reference, comparisons)
        for at, group in groups.items()
        for each in sorted(group.values(), key=lambda each: -each.sample().mean)
    ]
    described = {"format_version", "env_id", "episodes", "seed", "steps", "config", "over", "versions"}
    return manifest.model_dump(mode="json", include=described | {"command", "headline"}) | {
        "metrics": manifest.metrics,
        "ratios": list(manifest.ratios),
        "policies": [row.label for row in manifest.rows],
        "reference": reference,
        "statistics": {"level": 1 - ALPHA, "resamples": RESAMPLES, "comparisons": comparisons},
        "results": results,
        "frontier": _frontier(manifest, policies, reference),
        "failures": {_cell_name(manifest, e): e.failure for e in played if e.failure and not e.complete},
        "unfinished": {
            _cell_name(manifest, e): len(e.seeds) for e in played if not (e.failure or e.complete)
        },
        "notes": notes + _growing(manifest, policies) + _warnings(played),
    }


def _name(manifest: Manifest, policy: str, point: int | None) -> str:
    over = manifest.over
    return (
        policy if over is None or point is None else f"{policy} at {setting(over.name, over.values[point])}"
    )


def _cell_name(manifest: Manifest, played: Played) -> str:
    cell = played.cell
    return _name(manifest, f"{cell.policy} ({cell.run})" if cell.run else cell.policy, cell.point)


def _growing(manifest: Manifest, policies: list[Scored]) -> list[str]:
    names = [_name(manifest, each.policy, each.point) for each in policies if still_growing(manifest, each)]
    if not names or manifest.tradeoff is None:
        return []
    return [
        f"The backlog is still growing at the last step under {listed(names)}. There, {manifest.tradeoff[1]} and "
        "the reward depend on the episode's length: the queue is overloaded, or needs more steps to settle."
    ]


def _warnings(played: list[Played]) -> list[str]:
    sources: dict[str, dict[str, None]] = {}
    for each in played:
        for message in each.warnings:
            sources.setdefault(message, {})[each.cell.policy] = None
    return [f"Warning under {', '.join(policies)}: {message}" for message, policies in sources.items()]


def _comparisons(manifest: Manifest, group: Group, reference: str | None) -> int:
    controls = sum(row.label in group and row.control_of in group for row in manifest.rows)
    return controls + (len(group.keys() - manifest.labels("bound")) - 1 if reference in group else 0)


def _estimates(manifest: Manifest, played: Scored, less: Scored | None = None) -> dict[str, Estimate]:
    """Every metric, or its paired difference from `less`."""
    if len(played.cells) == 1 and (less is None or len(less.cells) == 1):  # one resampling serves them all
        found = estimates(played.metrics[0] - (less.metrics[0] if less else 0.0))
    else:
        columns = range(len(manifest.metrics))
        found = [
            (played.sample(k) - less.sample(k) if less else played.sample(k)).estimate() for k in columns
        ]
    return dict(zip(manifest.metrics, found, strict=True))


def _result(
    manifest: Manifest,
    point: int | None,
    played: Scored,
    group: Group,
    reference: str | None,
    comparisons: int,
) -> dict[str, Any]:
    label, reward, first = played.policy, played.sample(), played.cells[0]
    result: dict[str, Any] = {
        "policy": label,
        "roles": next(row.roles for row in manifest.rows if row.label == label),
        "identity": {cell.run: cell.identity for cell in played.cells} if first.run else first.identity,
        "metrics": _estimates(manifest, played),
    }
    if first.run:
        means = played.metrics[..., 0].mean(axis=1).tolist()
        result["runs"] = {cell.run: mean for cell, mean in zip(played.cells, means, strict=True)}
    if manifest.over:
        result |= {"point": point, "value": manifest.value(point), "swept": played.point is not None}
    if reference in group and label != reference:
        result["differences"] = _estimates(manifest, played, group[reference])
    if "bound" in result["roles"]:
        return result
    if "differences" in result and reference:
        result["verdict"] = verdict(reward - group[reference].sample(), comparisons)
    if manifest.tradeoff and still_growing(manifest, played):
        result["unsettled"] = [manifest.tradeoff[1]]
    for row in (row for row in manifest.rows if row.label in group):
        other = group[row.label].sample()
        if "optimum" in row.roles:
            result["share_of_optimum"] = reward.over(other).estimate() if other.mean > 0 else None
        if "bound" in row.roles:
            result["share_of_bound"] = (share := share_of_bound(reward, other)) and share.estimate()
        if row.control_of == label:
            judged = verdict(reward - other, comparisons)
            result["control"] = {
                "policy": row.label,
                "difference": (reward - other).estimate(),
                "verdict": judged,
            }
    return result


def _frontier(manifest: Manifest, policies: list[Scored], reference: str | None) -> dict[str, Any] | None:
    """A point whose backlog is still growing has no delay to speak of: it is on no curve, and saves nothing."""
    if manifest.tradeoff is None or manifest.over is None or manifest.over.name != "v":
        return None
    columns = [manifest.metrics.index(name) for name in manifest.tradeoff]
    on_curve = [
        each.metrics[..., columns].mean(axis=0)
        for each in policies
        if each.policy == reference and each.point is not None and not still_growing(manifest, each)
    ]
    curve = np.stack(on_curve, axis=1) if len(on_curve) > 1 else None
    points = []
    for each in policies:
        cost, delay = (each.sample(column).estimate() for column in columns)
        point = {"policy": each.policy, "value": manifest.value(each.point), "cost": cost, "delay": delay}
        point["growing"] = growing = still_growing(manifest, each)
        if curve is not None and each.policy != reference:
            saving = saving_at_equal_delay(curve, each.metrics[..., columns].mean(axis=0))
            unknown = ("mean", "low", "high") if growing else ("low", "high") if len(each.cells) > 1 else ()
            point["saving"] = saving | dict.fromkeys(
                unknown
            )  # its interval would leave out the training runs
        points.append(point)
    against = None if curve is None else reference
    return {"cost": manifest.tradeoff[0], "delay": manifest.tradeoff[1], "against": against, "points": points}
