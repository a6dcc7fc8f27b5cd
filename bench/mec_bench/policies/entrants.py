"""The kinds of policy that can enter a comparison, each checked before anything runs."""

import inspect
import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import gymnasium as gym

import mec_agents
from mec_agents.card import read_card
from mec_agents.catalogue import shipped_folder
from mec_baselines.policy import Policy
from mec_bench.policies.builders import (
    Analytic,
    Imported,
    Live,
    Pickled,
    Recipe,
    import_from,
    is_policy,
    source_of,
)
from mec_bench.results import fingerprints
from mec_bench.results.store import OWN_NAMES
from mec_gym.core.system import System

_BATCHING_PACKAGES = ("mec_baselines", "mec_agents", "stable_baselines3")


class UnfitError(ValueError):
    """A policy refuses this environment, for its size perhaps."""


class Prepared(NamedTuple):
    recipe: Recipe
    identity: dict[str, Any]  # JSON; equal identities give equal episodes
    batched: bool = True  # or else it plays a single environment
    slow: bool = False
    unfamiliar: tuple[str, ...] = ()  # parameters whose values differ from those that it was trained with


@dataclass(frozen=True, kw_only=True)
class Entrant(ABC):
    label: str
    spec: str | None  # as the command takes it; None for an object, and for a control that joins by itself
    roles: tuple[str, ...] = ()  # of "paper", "best" and "optimum"
    optional: bool = False  # came with the default list, so it may be left out
    control_of: str | None = None  # the label of the guided agent whose control this is

    def takes(self, parameter: str) -> bool:
        """Whether a sweep may set this parameter."""
        return False

    @abstractmethod
    def prepare(self, system: System[Any], swept: Mapping[str, Any]) -> Prepared: ...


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
            agent = mec_agents.load(self.source, single_env(system), **options)
        except ValueError as error:
            raise UnfitError(str(error)) from None
        folder = self.source if isinstance(self.source, Path) else shipped_folder(system.env_id, self.source)
        files = [path for path in folder.iterdir() if path.name not in OWN_NAMES]
        digest = fingerprints.of_files(path for path in files if path.suffix in (".json", ".safetensors"))
        trained, now = map(
            fingerprints.without_paths, (read_card(folder).config, system.config.model_dump(mode="json"))
        )
        unfamiliar = tuple(name for name, value in trained.items() if now.get(name) != value)
        return Prepared(
            Pickled(cloudpickle.dumps(agent)), {"sha256": digest, **options}, unfamiliar=unfamiliar
        )


@dataclass(frozen=True, kw_only=True)
class Zip(Entrant):
    path: Path

    def prepare(self, system: System[Any], swept: Mapping[str, Any]) -> Prepared:
        from mec_agents.zips import load_zip

        warnings.warn(f"a zip runs code when loaded, so use only your own: loading {self.path}", stacklevel=1)
        try:
            agent = load_zip(self.path, single_env(system))
        except ValueError as error:
            raise UnfitError(str(error)) from None
        payload = cloudpickle.dumps(_network_of(agent))
        return Prepared(Pickled(payload), {"sha256": fingerprints.of_files([self.path])})


@dataclass(frozen=True, kw_only=True)
class NamedFactory(Entrant):
    recipe: Imported

    def takes(self, parameter: str) -> bool:
        return _accepts(self.recipe.find(), parameter) and parameter not in self.recipe.params

    def prepare(self, system: System[Any], swept: Mapping[str, Any]) -> Prepared:
        recipe = replace(self.recipe, params={**self.recipe.params, **swept})
        _check_call(self.label, recipe.find(), recipe.params)
        identity = {
            "name": f"{recipe.module}.{recipe.attribute}",
            "parameters": recipe.params,
            "sha256": fingerprints.of_json(repr(recipe.source)),
        }
        return Prepared(recipe, identity, batched=False)


@dataclass(frozen=True, kw_only=True)
class Given(Entrant):
    """An object with `predict`, or a factory, handed over in Python."""

    thing: Any = field(repr=False)

    def takes(self, parameter: str) -> bool:
        return not is_policy(self.thing) and _accepts(self.thing, parameter)

    def prepare(self, system: System[Any], swept: Mapping[str, Any]) -> Prepared:
        thing = _network_of(self.thing)
        _check_call(self.label, thing, swept)
        if isinstance(thing, Policy) and thing.system.config != system.config:
            raise UnfitError("it was made for an environment with other parameters; pass a factory instead")
        recipe: Recipe = Live(thing, swept)
        with suppress(Exception):  # what cannot be copied still runs, in this process
            recipe = Pickled(cloudpickle.dumps(thing), swept)
        identity = {"parameters": dict(swept), "sha256": fingerprints.of_object(thing)}
        return Prepared(recipe, identity, batched=_package(thing) in _BATCHING_PACKAGES)


def single_env(system: System[Any], **options: Any) -> Any:
    return gym.make(system.env_id, **options, **dict(system.config))


def find_factory(name: str, params: Mapping[str, Any]) -> Imported:
    """The recipe for `module.factory` or `module:factory`."""
    module_name, _, attribute = name.rpartition(":" if ":" in name else ".")
    if not module_name or not attribute:
        raise ValueError(f"cannot read the policy 'py:{name}': write py:module.factory")
    directory = os.getcwd()
    try:
        module = import_from(directory, module_name)
    except (Exception, SystemExit) as error:
        raise ValueError(f"py:{name}: cannot import {module_name}: {type(error).__name__}: {error}") from None
    recipe = Imported(module_name, attribute, directory, source_of(module), params)
    try:
        recipe.find()
    except AttributeError:
        raise ValueError(f"py:{name}: the module {module_name} has no {attribute!r}") from None
    return recipe


def _package(thing: Any) -> str:
    return type(thing).__module__.partition(".")[0]


def _network_of(agent: Any) -> Any:
    """A Stable-Baselines3 model's policy, which predicts the same without its buffers and environments."""
    return getattr(agent, "policy", agent) if _package(agent) == "stable_baselines3" else agent


def _accepts(factory: Any, parameter: str) -> bool:
    try:
        return parameter in list(inspect.signature(factory).parameters)[1:]
    except (TypeError, ValueError):
        return False


def _check_call(label: str, thing: Any, params: Mapping[str, Any]) -> None:
    if is_policy(thing) and not params:
        return
    if not callable(thing):
        raise ValueError(f"the policy {label} must have a predict method, or be a factory that takes the env")
    try:
        with suppress(ValueError):  # it has no signature
            inspect.signature(thing).bind(None, **params)
    except TypeError as error:
        raise ValueError(f"the factory {label} cannot be called with the env: {error}") from None
