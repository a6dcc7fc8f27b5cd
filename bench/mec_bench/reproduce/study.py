"""The sweeps behind a paper's figures, and their results as series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from mec_bench.analysis.statistics import Floats
from mec_bench.formatting import setting


class Effort(NamedTuple):
    episodes: int
    steps: int


@dataclass(frozen=True)
class Study:
    """Policies on the same seeds, at each value of one parameter."""

    env_id: str
    policies: Sequence[str]
    parameter: str
    values: Sequence[Any]
    symbol: str  # the parameter, as a claim names it
    full: Effort
    quick: Effort
    config: Mapping[str, Any] = field(default_factory=dict)
    timed: bool = False  # measures `seconds` per decision, in place of the metrics

    def effort(self, quick: bool) -> Effort:
        return self.quick if quick else self.full


@dataclass(frozen=True)
class Series:
    """One quantity, with a row per seed and a column per value of `x`."""

    name: str
    symbol: str
    x: tuple[float, ...]
    samples: Floats

    def at(self, x: float) -> Floats:
        return self.samples[:, self.x.index(x)]

    def between(self, first: float = -np.inf, last: float = np.inf) -> "Series":
        return self.only(*(x for x in self.x if first <= x <= last))

    def only(self, *x: float) -> "Series":
        return replace(self, x=x, samples=self.samples[:, [self.x.index(each) for each in x]])

    def derived(self, name: str, samples: Floats | None = None) -> "Series":
        return replace(self, name=name, samples=self.samples if samples is None else samples)

    def place(self, x: float) -> str:
        return setting(self.symbol, x)


class Point(NamedTuple):
    """One policy at one value."""

    episodes: Mapping[str, Floats]  # by metric
    curves: Mapping[str, Floats]  # by metric, and `step`: means over episodes


@dataclass(frozen=True)
class Outcome:
    study: Study
    points: Mapping[str, Mapping[float, Point]]  # by policy and x; a policy lacks the values that it refuses

    def series(self, policy: str, metric: str) -> Series:
        points = self.points[policy]
        samples = np.column_stack([point.episodes[metric] for point in points.values()])
        return Series(policy, self.study.symbol, tuple(points), samples)

    def each(self, metric: str, policies: Sequence[str] | None = None) -> list[Series]:
        return [self.series(policy, metric) for policy in policies or self.study.policies]

    def over_time(self, policy: str, x: float, metric: str) -> Series:
        curves = self.points[policy][x].curves
        return Series(policy, "step", tuple(curves["step"].tolist()), curves[metric][None])


Outcomes = Mapping[str, Outcome]


def position(value: Any) -> float:
    """Where a swept value stands on its axis. A range stands at its mean."""
    return float(np.mean(value))
