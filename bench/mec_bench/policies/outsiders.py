"""Users' own entrants: zips, named factories, and objects handed over in Python."""

import inspect
import os
import sys
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import cloudpickle

from mec_agents.models import is_model, playable
from mec_agents.zips import load_zip
from mec_baselines.policy import Policy
from mec_bench.policies import identity
from mec_bench.policies.builders import (
    NOT_A_FACTORY,
    Builder,
    Imported,
    Live,
    Pickled,
    import_from,
    is_policy,
    source_of,
)
from mec_bench.policies.entrants import Entrant, Prepared, UnfitError
from mec_bench.policies.interfaces import interface_of, takes_batches
from mec_bench.results import fingerprints
from mec_gym.core.system import System


@dataclass(frozen=True, kw_only=True)
class Zip(Entrant):
    path: Path
    vec_normalize: Path | None = None

    def prepare(self, system: System[Any], swept: Mapping[str, Any]) -> Prepared:
        warnings.warn(f"a zip runs code when loaded, so use only your own: loading {self.path}", stacklevel=1)
        try:
            model, statistics = load_zip(self.path, system.env_id, self.vec_normalize)
            interface_of(model, system)
        except ValueError as error:
            raise UnfitError(str(error)) from None
        digest = fingerprints.of_files(filter(None, [self.path, statistics]))
        note = f"{self.label} is played with the statistics in {statistics}." if statistics else None
        return Prepared(Pickled(cloudpickle.dumps(model)), {"sha256": digest}, note=note)


@dataclass(frozen=True, kw_only=True)
class NamedFactory(Entrant):
    builder: Imported

    def takes(self, parameter: str) -> bool:
        return _accepts(self.builder.find(), parameter) and parameter not in self.builder.params

    def prepare(self, system: System[Any], swept: Mapping[str, Any]) -> Prepared:
        builder = replace(self.builder, params={**self.builder.params, **swept})
        _check_call(self.label, builder.find(), builder.params)
        known_by = {
            "name": f"{builder.module}.{builder.attribute}",
            "parameters": builder.params,
            "sha256": fingerprints.of_json(repr(builder.source)),
        }
        return Prepared(builder, known_by, batched=False)


@dataclass(frozen=True, kw_only=True)
class Given(Entrant):
    """An object with `predict`, or a factory, handed over in Python."""

    thing: Any = field(repr=False)

    def takes(self, parameter: str) -> bool:
        return not is_policy(self.thing) and _accepts(self.thing, parameter)

    def prepare(self, system: System[Any], swept: Mapping[str, Any]) -> Prepared:
        _check_call(self.label, self.thing, swept)
        try:
            thing = playable(self.thing) if is_model(self.thing) else self.thing
            if is_policy(thing):
                interface_of(thing, system)
        except ValueError as error:
            raise UnfitError(str(error)) from None
        if isinstance(thing, Policy) and thing.system.config != system.config:
            raise UnfitError("it was made for an environment with other parameters; pass a factory instead")
        builder: Builder = Live(thing, swept)
        with suppress(Exception):  # what cannot be copied still runs, in this process
            builder = Pickled(cloudpickle.dumps(thing), swept)
        known_by = {"parameters": dict(swept), "sha256": identity.of_object(thing)}
        return Prepared(builder, known_by, batched=takes_batches(thing))


def find_factory(name: str, params: Mapping[str, Any]) -> Imported:
    """The builder for `module.factory` or `module:factory`."""
    module_name, _, attribute = name.rpartition(":" if ":" in name else ".")
    if not module_name or not attribute:
        raise ValueError(f"cannot read the policy 'py:{name}': write py:module.factory")
    directory = os.getcwd()
    try:
        module = import_from(directory, module_name)
    except (Exception, SystemExit) as error:
        raise ValueError(f"py:{name}: cannot import {module_name}: {type(error).__name__}: {error}") from None
    builder = Imported(module_name, attribute, directory, source_of(module), params)
    try:
        builder.find()
    except AttributeError:
        raise ValueError(f"py:{name}: the module {module_name} has no {attribute!r}") from None
    return builder


def _parameters(function: Any) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        return []


def _accepts(factory: Any, parameter: str) -> bool:
    return parameter in _parameters(factory)[1:]


def _check_call(label: str, thing: Any, params: Mapping[str, Any]) -> None:
    if is_policy(thing) and not params:
        return
    if not callable(thing):
        raise ValueError(f"the policy {label} must have a predict method, or be a factory that takes the env")
    torch = sys.modules.get("torch")
    if torch and isinstance(thing, torch.nn.Module):
        raise ValueError(
            f"the policy {label} is a torch module with no predict method, so what its output means is unknown: "
            "give it a predict that turns an observation into an action (docs/own-agent.md has an example)"
        )
    if _parameters(thing)[:1] in (["obs"], ["observation"], ["observations"]):
        raise ValueError(f"the policy {label} is a function of observations. {NOT_A_FACTORY}")
    try:
        with suppress(ValueError):  # it has no signature
            inspect.signature(thing).bind(None, **params)
    except TypeError as error:
        raise ValueError(f"the factory {label} cannot be called with the env: {error}") from None
