"""A summary as tables of text, which the terminal, the page and LaTeX each dress in their own way."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from mec_bench.analysis.summary import Summary
from mec_bench.formatting import EMPTY, Unit, counted, estimated, percent, shown_value, unit_for
from mec_bench.results.manifest import REWARD

_GROWING = "still growing"


class Line(NamedTuple):
    group: str  # in a sweep, the swept value
    policy: str
    mark: str  # such as "paper"
    entries: list[tuple[str, str]]  # a number, and its interval or a remark


class Table(NamedTuple):
    title: str
    group: str | None  # the swept parameter
    headers: list[str]
    lines: list[Line]

    @property
    def keys(self) -> list[str]:
        """The headers of the columns that name a line."""
        return ["policy"] if self.group is None else [self.group, "policy"]

    def names(self, line: Line) -> list[str]:
        return [line.group, f"{line.policy} ({line.mark})" if line.mark else line.policy][-len(self.keys) :]


def heading(summary: Summary) -> str:
    first, count = summary["seed"], summary["episodes"]
    seeds = f"seed {first}" if count == 1 else f"seeds {first} to {first + count - 1}"
    return f"{counted(count, 'episode')} of {counted(summary['steps'], 'step')} per policy, {seeds}"


def metric_unit(summary: Summary, metric: str) -> Unit:
    return unit_for(metric, (result["metrics"][metric]["mean"] for result in summary["results"]))


def main_metrics(summary: Summary) -> list[str]:
    """The reward, the headline metrics, and the rest but for the reward's own terms."""
    rest = [name for name in summary["metrics"] if not name.startswith("reward_")]
    return list(dict.fromkeys([REWARD, *summary["headline"], *rest]))


def ranking(summary: Summary) -> Table:
    """Mean reward, best first, with its paired difference and any share of the optimum or the bound."""
    results = summary["results"]
    columns = {"mean reward": [estimated(result["metrics"][REWARD]) for result in results]}
    if any("differences" in result for result in results):
        columns[f"difference from {summary['reference']}"] = [
            estimated(result.get("differences", {}).get(REWARD), signed=True) for result in results
        ]
    for share in "share_of_optimum", "share_of_bound":
        if any(result.get(share) for result in results):
            columns[share.replace("_", " ")] = [percent(result.get(share)) for result in results]
    return _table(summary, "Ranking", results, columns)


def metrics(summary: Summary, names: Sequence[str], title: str = "Metrics") -> Table:
    results, columns = summary["results"], {}
    for name in names:
        unit = metric_unit(summary, name)
        columns[unit.title] = [
            _entry(each, name, estimated(each["metrics"][name], unit.factor)) for each in results
        ]
    return _table(summary, title, results, columns)


def _entry(result: dict[str, Any], metric: str, entry: tuple[str, str]) -> tuple[str, str]:
    """A metric that has not settled gets a remark in place of an interval, which would look tight."""
    return (entry[0], _GROWING) if metric in result.get("unsettled", ()) else entry


def differences(summary: Summary, names: Sequence[str]) -> Table:
    results, columns = [result for result in summary["results"] if "differences" in result], {}
    for name in names:
        unit = metric_unit(summary, name)
        columns[unit.title] = [
            _entry(each, name, estimated(each["differences"][name], unit.factor, True)) for each in results
        ]
    return _table(summary, f"Paired differences from {summary['reference']}", results, columns)


def savings(summary: Summary) -> Table | None:
    frontier = summary["frontier"]
    if frontier is None or frontier["against"] is None:
        return None
    cost, delay = (metric_unit(summary, frontier[axis]) for axis in ("cost", "delay"))
    lines = [
        Line(
            EMPTY if point["value"] is None else shown_value(point["value"]),
            point["policy"],
            "",
            [
                (estimated(point["delay"], delay.factor)[0], ""),
                (estimated(point["cost"], cost.factor)[0], ""),
                (EMPTY, _GROWING if point["growing"] else "off the curve")
                if point["saving"]["mean"] is None
                else percent(point["saving"]),
            ],
        )
        for point in frontier["points"]
        if "saving" in point
    ]
    title = f"Saving at equal delay, against {frontier['against']}"
    return Table(title, "v", [delay.title, cost.title, "saving"], lines) if lines else None


def joined(first: Table, second: Table) -> Table:
    """Two tables of the same rows, side by side."""
    pairs = zip(first.lines, second.lines, strict=True)
    lines = [left._replace(entries=left.entries + right.entries) for left, right in pairs]
    return first._replace(headers=first.headers + second.headers, lines=lines)


def _table(
    summary: Summary, title: str, results: list[dict[str, Any]], columns: dict[str, list[tuple[str, str]]]
) -> Table:
    over = summary["over"]
    lines = [
        Line(
            shown_value(result["value"]) if over else "",
            result["policy"],
            ", ".join(role for role in result["roles"] if role not in ("optimum", result["policy"])),
            [column[index] for column in columns.values()],
        )
        for index, result in enumerate(results)
    ]
    return Table(title, over["name"] if over else None, list(columns), lines)
