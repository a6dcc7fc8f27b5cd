"""The figures of a comparison and of a sweep."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mec_bench.analysis.summary import Summary
from mec_bench.formatting import shown_value
from mec_bench.report.canvas import fit_scale, looks, new_axes, short, spread
from mec_bench.report.tables import main_metrics, metric_unit
from mec_bench.results.manifest import REWARD


class Plot(NamedTuple):
    section: str  # of the page
    name: str  # of the file
    caption: str
    figure: Figure


def plots(summary: Summary, curves: pd.DataFrame) -> Iterator[Plot]:
    if not summary["results"]:
        return
    over = summary["over"]
    if over is None:
        yield _ranking(summary)
        if any("differences" in result for result in summary["results"]):
            yield _differences(summary)
        for metric in main_metrics(summary) if len(curves) else ():
            yield _over_time(summary, curves, metric)
        return
    if summary["frontier"] and len(curves):
        yield _frontier(summary)
    for metric in main_metrics(summary) if len(curves) else [REWARD]:
        yield _against_value(summary, metric)
    for metric in (REWARD, *summary["headline"]) if len(curves) else ():
        yield _over_time_by_value(summary, curves, metric)


def _plot(section: str, name: str, caption: str, axes: Axes) -> Plot:
    assert isinstance(axes.figure, Figure)
    return Plot(section, name, caption, axes.figure)


def _looks(summary: Summary, bound: bool = True) -> dict[str, dict[str, Any]]:
    """The look of each policy that has results, in the order of the list. The bound has only a mean reward."""
    roles = {
        each["policy"]: role for each in summary["results"] for role in each["roles"] if role != "optimum"
    }
    found = looks(summary["policies"], roles)
    present = {each["policy"] for each in summary["results"] if bound or "bound" not in each["roles"]}
    return {policy: found[policy] for policy in summary["policies"] if policy in present}


def _dots(summary: Summary, estimates: dict[str, Any], title: str) -> Axes:
    axes, look = new_axes(0.75 + 0.24 * len(estimates)), _looks(summary)
    for place, (policy, found) in enumerate(estimates.items()):
        mean, bars = spread([found])
        axes.errorbar(mean, [place], xerr=bars, capsize=3, **look[policy])
    axes.set_yticks(range(len(estimates)), map(short, estimates))
    axes.set(ylim=(len(estimates) - 0.5, -0.5), xlabel=title)
    axes.locator_params(axis="x", nbins=5)
    return axes


def _ranking(summary: Summary) -> Plot:
    rewards = {result["policy"]: result["metrics"][REWARD] for result in summary["results"]}
    axes = _dots(summary, rewards, "mean reward")
    fit_scale(axes, "x", _extent(rewards.values()))
    return _plot("ranking", "ranking", "Mean reward, with 95% intervals. Right is better.", axes)


def _differences(summary: Summary) -> Plot:
    gains = {
        each["policy"]: each["differences"][REWARD] for each in summary["results"] if "differences" in each
    }
    axes = _dots(summary, gains, "difference in mean reward")
    axes.axvline(0, color="black", linewidth=0.8)
    caption = f"Paired difference from {summary['reference']}, with 95% intervals. Right of 0 is better."
    return _plot("ranking", "differences", caption, axes)


def _extent(estimates: Any, factor: float = 1.0) -> Any:
    return factor * np.array([[each["mean"], each["low"], each["high"]] for each in estimates], float)


def _lines(summary: Summary, metric: str, curves: dict[str, pd.DataFrame], look: dict[str, Any]) -> Axes:
    unit = metric_unit(summary, metric)
    axes = new_axes(legend={label: look[label] | {"markersize": 3} for label in curves})
    for label, curve in curves.items():
        values = curve[metric] * unit.factor
        axes.plot(curve["step"], values, markevery=max(1, len(curve) // 6), markersize=3, **look[label])
    axes.set(xlabel="step", ylabel=unit.title)
    fit_scale(axes, "y", [curve[metric] * unit.factor for curve in curves.values()])
    return axes


def _time_caption(summary: Summary, metric: str) -> str:
    how = "from the sums up to each step" if metric in summary["ratios"] else "as the mean over episodes"
    return f"{metric} over time, {how}"


def _over_time(summary: Summary, curves: pd.DataFrame, metric: str) -> Plot:
    look = _looks(summary, bound=False)
    axes = _lines(summary, metric, {policy: curves[curves["policy"] == policy] for policy in look}, look)
    return _plot("time", f"time_{metric}", f"{_time_caption(summary, metric)}.", axes)


def _over_time_by_value(summary: Summary, curves: pd.DataFrame, metric: str) -> Plot:
    """One policy's curves, for up to eight of the swept values. The reference's, if it is swept."""
    over = summary["over"]
    swept = [
        result["policy"]
        for result in summary["results"]
        if result["swept"] and "bound" not in result["roles"]
    ]
    policy = swept[0] if swept and summary["reference"] not in swept else summary["reference"]
    results = [result for result in summary["results"] if result["policy"] == policy]
    own = curves[curves["policy"] == policy]
    parts = [part for _, part in own.groupby((own["step"] == own["step"].min()).cumsum())]
    by_value = [
        (f"{over['name']}={shown_value(result['value'])}" if result["swept"] else policy, part)
        for result, part in zip(results, parts, strict=False)
    ]
    chosen = dict(by_value[index] for index in np.linspace(0, len(by_value) - 1, 8).round().astype(int))
    axes = _lines(summary, metric, chosen, looks(list(chosen)))
    return _plot("time", f"time_{metric}", f"{_time_caption(summary, metric)}, for {policy}.", axes)


def _against_value(summary: Summary, metric: str) -> Plot:
    over, unit = summary["over"], metric_unit(summary, metric)
    numeric = all(type(value) in (int, float) for value in over["values"])
    places = np.array(over["values"] if numeric else range(len(over["values"])), float)
    flat = {result["policy"] for result in summary["results"] if not result["swept"]}
    look: dict[str, dict[str, Any]] = {
        policy: style | ({"marker": "", "linestyle": "--"} if policy in flat else {})
        for policy, style in _looks(summary, bound=metric == REWARD).items()
    }
    axes = new_axes(legend=look)
    for policy, style in look.items():
        results = [result for result in summary["results"] if result["policy"] == policy]
        results.sort(key=lambda result: places[result["point"]])
        x = places[[result["point"] for result in results]]
        mean, bars = spread([result["metrics"][metric] for result in results], unit.factor)
        if policy in flat and len(x) > 1:
            axes.plot(x, mean, **style)
            axes.fill_between(
                x, mean - bars[0], mean + bars[1], color=style["color"], alpha=0.12, linewidth=0
            )
        else:
            axes.errorbar(x, mean, yerr=bars, capsize=2, **style)
    axes.set(xlabel=over["name"], ylabel=unit.title)
    if numeric:
        fit_scale(axes, "x", places, log_from=50)
    else:
        names = [short(shown_value(value)) for value in over["values"]]
        axes.set_xticks(places, names, rotation=25, horizontalalignment="right", rotation_mode="anchor")
    fit_scale(axes, "y", _extent((result["metrics"][metric] for result in summary["results"]), unit.factor))
    dashed = f" Dashed: has no {over['name']}." if flat else ""
    return _plot(
        "sweep", f"sweep_{metric}", f"{metric} against {over['name']}, with 95% intervals.{dashed}", axes
    )


def _frontier(summary: Summary) -> Plot:
    frontier = summary["frontier"]
    cost, delay = metric_unit(summary, frontier["cost"]), metric_unit(summary, frontier["delay"])
    alone = {point["policy"] for point in frontier["points"] if point["value"] is None}
    look: dict[str, dict[str, Any]] = {
        policy: style | ({"linestyle": "", "markersize": 6} if policy in alone else {})
        for policy, style in _looks(summary, bound=False).items()
    }
    axes = new_axes(3.0, look)
    for policy, style in look.items():
        points = [point for point in frontier["points"] if point["policy"] == policy]
        points.sort(key=lambda point: point["value"] or 0)
        x, x_bars = spread([point["delay"] for point in points], delay.factor)
        y, y_bars = spread([point["cost"] for point in points], cost.factor)
        axes.errorbar(x, y, y_bars, x_bars, elinewidth=0.6, **style)
        growing = [point["growing"] for point in points]
        hollow: dict[str, Any] = style | {"linestyle": "", "markerfacecolor": "white", "zorder": 3}
        axes.plot(x[growing], y[growing], **hollow)
    axes.set(xlabel=delay.title, ylabel=cost.title)
    fit_scale(axes, "x", _extent((point["delay"] for point in frontier["points"]), delay.factor), 5)
    fit_scale(axes, "y", _extent((point["cost"] for point in frontier["points"]), cost.factor), 5)
    caption = f"{frontier['cost']} against {frontier['delay']} as v varies. Lower left is better."
    if any(point["growing"] for point in frontier["points"]):
        caption += " Hollow: the backlog is still growing, so the delay depends on the episode's length."
    return _plot("frontier", "frontier", caption, axes)
