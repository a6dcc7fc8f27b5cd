"""Finding policies by name. The folder named after a system offers `catalogue(env_id)`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from mec_baselines.hindsight import NoBoundError
from mec_baselines.policy import Policy, RandomPolicy
from mec_gym.core.parameters import check_whole
from mec_gym.core.spelling import unknown
from mec_gym.core.system import System
from mec_gym.core.wrapping import layers, warn_if_wrapped
from mec_gym.registry import system_class, system_of


@dataclass(frozen=True)
class Catalogue:
    """An id's policies. `aliases` says which are `paper` and `best`; `optimum` names one that is exact.

    `bound` takes a system, a seed and a number of steps, and raises NoBoundError where its proof does not reach.
    """

    policies: Mapping[str, type[Policy[Any]]]
    aliases: Mapping[str, str]
    optimum: str | None = None
    bound: Callable[[Any, int, int], float] | None = None


def catalogue(env_id: str) -> Catalogue:
    """The id's own policies, and `random`."""
    folder = f"mec_baselines.{system_class(env_id).name}"
    own = (
        import_module(folder).catalogue(env_id.removeprefix("mec_gym:"))
        if find_spec(folder)
        else Catalogue({}, {})
    )
    return replace(own, policies={**own.policies, "random": RandomPolicy})


def names(env_id: str) -> list[str]:
    """Every name that `make` accepts for this id, `paper` and `best` included."""
    found = catalogue(env_id)
    return [*found.policies, *found.aliases]


def make(name: str, env: Any, seed: int | None = None, **params: Any) -> Policy[Any]:
    """Build a policy for a single or vector environment. It keeps the config, never the environment."""
    system = system_of(env)
    warn_if_wrapped(env, system, f"the policy {name}")
    return build(name, system, seed, params)


def bound(env: Any, seed: int, steps: int | None = None) -> float:
    """A mean reward that no policy can exceed in the episode that `env.reset(seed=seed)` starts.

    It is proved in hindsight, so part of its lead is the worth of knowing the future. `steps` is the episode's
    length, by default the environment's own. Where a parameter is outside the proof, it raises ValueError.
    """
    system = system_of(env)
    steps = _length(env, system) if steps is None else steps
    return bound_of(system, check_whole("seed", seed, 0), check_whole("steps", steps, 1))


def bound_of(system: System[Any], seed: int, steps: int) -> float:
    prove = catalogue(system.env_id).bound
    if prove is None:
        raise NoBoundError(f"{system.env_id} has no bound")
    return float(prove(system, seed, steps))


def _length(env: Any, system: System[Any]) -> int:
    """The step at which `env` ends an episode, or the id's own if it never does."""
    names = "_max_episode_steps", "max_episode_steps", "_episode_steps", "_limit"
    limits = [vars(layer).get(name) for layer in layers(env) for name in names]
    return min((each for each in limits if isinstance(each, int) and each > 0), default=system.episode_steps)


def build(name: str, system: System[Any], seed: int | None, params: Mapping[str, Any]) -> Policy[Any]:
    found = catalogue(system.env_id)
    kind = found.policies.get(found.aliases.get(name, name))
    if kind is None:
        raise ValueError(unknown("policy", name, names(system.env_id), system.env_id))
    return kind(system, kind.Params.parse(params, owner=f"policy {name}"), seed)
