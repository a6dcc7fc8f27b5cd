"""The description of an experiment that a results folder keeps: enough to resume it or to redraw it."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BaseModel, Field, PositiveInt

from mec_bench.results.fingerprints import without_paths

FORMAT_VERSION = 1
REWARD = "mean_reward"

Name = Annotated[str, Field(pattern=r"^\w+$")]  # safe in a file's name


class Row(BaseModel):
    """A policy in the lineup."""

    label: str
    roles: list[str]
    control_of: str | None


class Cell(BaseModel):
    """One policy at one setting, to be played on every seed."""

    policy: str
    point: int | None  # the index of the swept value; None if there is none, or the policy ignores it
    run: str | None = None  # its name, if it is one of the policy's several training runs
    identity: dict[str, Any]
    key: Name  # a hash of all that decides its numbers
    block_episodes: PositiveInt
    ratio_scales: dict[str, float]


class Over(BaseModel):
    """What a sweep varies."""

    name: str
    values: list[Any]
    of_environment: bool
    column: str  # in episodes.csv: the name, unless a metric has it


class Manifest(BaseModel):
    format_version: int = FORMAT_VERSION
    env_id: str
    episodes: PositiveInt
    seed: int
    steps: PositiveInt
    config: dict[str, Any]
    over: Over | None
    rows: list[Row]
    cells: list[Cell]
    reference: str
    info_keys: list[Name]
    ratios: dict[Name, tuple[Name, Name]]
    headline: list[Name]
    tradeoff: tuple[str, str] | None
    versions: dict[str, str]
    command: str | None
    notes: list[str]

    @property
    def metrics(self) -> list[str]:
        return [REWARD, *self.info_keys, *self.ratios]

    def labels(self, role: str) -> list[str]:
        return [row.label for row in self.rows if role in row.roles]

    def blocks(self, cell: Cell) -> Iterator[range]:
        """The episodes, counted from 0, that are played and stored together."""
        for first in range(0, self.episodes, cell.block_episodes):
            yield range(first, min(first + cell.block_episodes, self.episodes))

    def value(self, point: int | None) -> Any:
        return None if self.over is None or point is None else self.over.values[point]

    def settings(self) -> dict[str, Any]:
        """What two runs must share to be one experiment, apart from the policies' own identities."""
        return {
            "the id": self.env_id,
            "episodes": self.episodes,
            "seed": self.seed,
            "steps": self.steps,
            "the sweep": self.over and {self.over.name: [without_paths(each) for each in self.over.values]},
            **without_paths(self.config),
            "the policy list": sorted(row.label for row in self.rows),
            "mec-gym's version": self.versions["mec-gym"],
        }
