"""Finding policies by name. The folder named after a system offers `catalogue(env_id)`."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from mec_baselines.policy import Policy, RandomPolicy
from mec_gym.core.spelling import unknown
from mec_gym.core.system import System
from mec_gym.registry import system_class, system_of


@dataclass(frozen=True)
class Catalogue:
    """An id's policies. `aliases` says which are `paper` and `best`; `optimum` names one that is exact."""

    policies: Mapping[str, type[Policy[Any]]]
    aliases: Mapping[str, str]
    optimum: str | None = None


def catalogue(env_id: str) -> Catalogue:
    """The id's own policies, and `random`."""
    folder = f"mec_baselines.{system_class(env_id).name}"
    own = (
        import_module(folder).catalogue(env_id.removeprefix("mec_gym:"))
        if find_spec(folder)
        else Catalogue({}, {})
    )
    return Catalogue({**own.policies, "random": RandomPolicy}, own.aliases, own.optimum)


def names(env_id: str) -> list[str]:
    """Every name that `make` accepts for this id, `paper` and `best` included."""
    found = catalogue(env_id)
    return [*found.policies, *found.aliases]


def make(name: str, env: Any, seed: int | None = None, **params: Any) -> Policy[Any]:
    """Build a policy for a single or vector environment. It keeps the config, never the environment."""
    return build(name, system_of(env), seed, params)


def build(name: str, system: System[Any], seed: int | None, params: Mapping[str, Any]) -> Policy[Any]:
    found = catalogue(system.env_id)
    kind = found.policies.get(found.aliases.get(name, name))
    if kind is None:
        raise ValueError(unknown("policy", name, names(system.env_id), system.env_id))
    return kind(system, kind.Params.parse(params, owner=f"policy {name}"), seed)
