"""What a paper's module provides."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from mec_bench.reproduce.charts import Chart
from mec_bench.reproduce.choices import Choice, Range
from mec_bench.reproduce.claims import Claim
from mec_bench.reproduce.study import Outcomes, Study


@dataclass(frozen=True)
class Paper:
    authors: str
    title: str
    notes: Sequence[str]  # what is ours, and what a reader must know to read the verdicts
    studies: Mapping[str, Study]
    charts: Callable[[Outcomes], Iterable[Chart]]
    claims: Callable[[Outcomes], Iterable[Claim]]  # the same claims, in one order, whatever the outcomes
    ranges: Sequence[Range] = ()

    @property
    def choices(self) -> list[Choice]:
        return [choice for each in self.ranges for choice in each.others.values()]
