"""What enters a comparison, each checked before anything runs. Users' own code and models are in `outsiders`."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import gymnasium as gym

from mec_agents.card import CARD, read_card
from mec_agents.catalogue import shipped_folder
from mec_agents.loading import load_for
from mec_agents.storage import WEIGHTS
from mec_baselines.policy import Policy
from mec_bench.policies.builders import (
    Analytic,
    Builder,
    Pickled,
)
from mec_bench.results import fingerprints
from mec_gym.core.system import System


class UnfitError(ValueError):
    """A policy refuses this environment, for its size perhaps."""


class Prepared(NamedTuple):
    builder: Builder | None  # None for the bound, which is no policy
    identity: dict[str, Any]  # JSON; equal identities give equal episodes
    batched: bool = True  # or else it plays a single environment
    slow: bool = False
    unfamiliar: tuple[str, ...] = ()  # parameters whose values differ from those that it was trained with
    note: str | None = None


@dataclass(frozen=True, kw_only=True)
class Entrant(ABC):
    label: str
    spec: str | None  # as the command takes it; None for an object, and for a control that joins by itself
    roles: tuple[str, ...] = ()  # of "paper", "best", "optimum" and "bound"
    optional: bool = False  # came with the default list, so it may be left out
    control_of: str | None = None  # the label of the guided agent whose control this is

    def takes(self, parameter: str) -> bool:
        """Whether a sweep may set this parameter."""
        return False

    def runs(self) -> Sequence[tuple[str | None, "Entrant"]]:
        """What is played for this row, by name if it is one of several training runs."""
        return [(None, self)]

    @abstractmethod
    def prepare(self, system: System[Any], swept: Mapping[str, Any]) -> Prepared: ...


@dataclass(frozen=True, kw_only=True)
class Runs(Entrant):
    """One method, trained several times."""

    members: tuple[Entrant, ...]

    def takes(self, parameter: str) -> bool:
        return all(each.takes(parameter) for each in self.members)

    def runs(self) -> Sequence[tuple[str | None, Entrant]]:
        return [(each.label, each) for each in self.members]

    def prepare(self, system: System[Any], swept: Mapping[str, Any]) -> Prepared:
        raise ValueError(
            f"{self.label} stands for {len(self.members)} training runs, and only one can play here"
        )


@dataclass(frozen=True, kw_only=True)
class Bound(Entrant):
    """A row for the mean reward that no policy can exceed."""

    def prepare(self, system: System[Any], swept: Mapping[str, Any]) -> Prepared:
        return Prepared(None, {"name": "bound"}, slow=True)


@dataclass(frozen=True, kw_only=True)
class Solver(Entrant):
    name: str
    kind: type[Policy[Any]]
    params: Mapping[str, Any]

    def takes(self, parameter: str) -> bool:
        return parameter in self.kind.Params.model_fields and parameter not in self.params

    def prepare(self, system: System[Any], swept: Mapping[str, Any]) -> Prepared:
        given = {**self.params, **swept}
        params = self.kind.Params.parse(given, owner=f"policy {self.name}")
        try:
            self.kind(system, params)
        except ValueError as error:
            raise UnfitError(str(error)) from None
        identity = {"name": self.name, "parameters": params.model_dump(mode="json")}
        return Prepared(Analytic(self.name, given), identity, slow=self.kind.slow)


@dataclass(frozen=True, kw_only=True)
class Agent(Entrant):
    """A shipped agent by name, or an agent folder."""

    source: str | Path
    control: bool = False

    def prepare(self, system: System[Any], swept: Mapping[str, Any]) -> Prepared:
        options = {"control": True} if self.control else {}
        try:
            agent = load_for(self.source, system, self.control)
        except ValueError as error:
            raise UnfitError(str(error)) from None
        folder = self.source if isinstance(self.source, Path) else shipped_folder(system.env_id, self.source)
        digest = fingerprints.of_files(
            [folder / CARD, folder / WEIGHTS]
        )  # not the checkpoint, which does not play
        trained, now = map(fingerprints.without_paths, (read_card(folder).config, settings_of(system)))
        unfamiliar = tuple(name for name, value in trained.items() if now.get(name) != value)
        return Prepared(
            Pickled(cloudpickle.dumps(agent)), {"sha256": digest, **options}, unfamiliar=unfamiliar
        )


def settings_of(system: System[Any]) -> dict[str, Any]:
    """The system's config as JSON, with `actions` if it takes choices."""
    return dict(system.config.model_dump(mode="json")) | ({"actions": "discrete"} if system.discrete else {})


def arguments_of(system: System[Any]) -> dict[str, Any]:
    """The keywords that make an environment of this system."""
    return {"actions": "discrete" if system.discrete else "continuous", **dict(system.config)}


def single_env(system: System[Any], **options: Any) -> Any:
    return gym.make(system.env_id, **arguments_of(system) | options)
