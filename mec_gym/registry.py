"""The ids, and the system behind each. Nothing here imports a system until it is asked for."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import gymnasium as gym
from gymnasium.envs.registration import load_env_creator

from mec_gym.core.spelling import unknown

if TYPE_CHECKING:
    from mec_gym.core.system import System

_SYSTEMS: dict[str, str] = {}


def register(env_id: str, system: str, episode_steps: int) -> None:
    """Give the system at `module:Class` an id, for single and vector environments."""
    _SYSTEMS[env_id] = system
    gym.register(
        env_id,
        entry_point="mec_gym.core.env:MecEnv",
        vector_entry_point="mec_gym.core.vector:MecVectorEnv",
        max_episode_steps=episode_steps,
        kwargs={"env_id": env_id},
    )


def env_ids() -> list[str]:
    """Every registered id."""
    return list(_SYSTEMS)


def system_class(env_id: str) -> type[System[Any]]:
    """The system behind an id, which may carry Gymnasium's `mec_gym:` prefix."""
    env_id = env_id.removeprefix("mec_gym:")
    if env_id not in _SYSTEMS:
        raise ValueError(unknown("id", env_id, _SYSTEMS))
    found: Any = load_env_creator(_SYSTEMS[env_id])
    return found  # type: ignore[no-any-return]


def make_system(env_id: str, /, **parameters: Any) -> System[Any]:
    """Check the parameters, and `actions`, and bind them to the id's system. No world is allocated."""
    kind = system_class(env_id)
    env_id = env_id.removeprefix("mec_gym:")
    steps = gym.spec(env_id).max_episode_steps
    assert steps is not None
    actions = parameters.pop("actions", "continuous")
    if actions not in ("continuous", "discrete"):
        raise ValueError(f"actions={actions!r} is not allowed: it must be 'continuous' or 'discrete'")
    system = kind(env_id, kind.Config.parse(parameters, owner=env_id), steps)
    system.discrete = actions == "discrete"
    if system.discrete and not system.num_choices():
        raise ValueError(f"actions='discrete' is not allowed: {env_id} offers no choices")
    return system


def system_of(env: Any) -> System[Any]:
    """The system of a single, vector, PettingZoo or Stable-Baselines3 environment, through any wrappers."""
    inner = getattr(env, "unwrapped", env)
    system = getattr(inner, "system", None)
    if system is None and hasattr(inner, "get_attr"):  # a vector of separate environments
        with suppress(AttributeError):
            system = inner.get_attr("system")[0] if getattr(inner, "has_attr", bool)("system") else None
    if system is None:
        raise ValueError(f"expected a mec-gym environment, such as gym.make('MEC-OORAA-v0'), got {env!r}")
    return system  # type: ignore[no-any-return]


register("MEC-OORAA-v0", "mec_gym.ooraa.system:Ooraa", 1000)
register("MEC-OMORA-v0", "mec_gym.omora.system:Omora", 500)
register("MEC-HMAOA-v0", "mec_gym.hmaoa.system:Hmaoa", 200)
register("MEC-HMAOA-Online-v0", "mec_gym.hmaoa.system:HmaoaOnline", 200)
register("MEC-FogEH-v0", "mec_gym.harvest.system:FogEH", 500)
register("MEC-EdgeEH-v0", "mec_gym.harvest.system:EdgeEH", 500)
register("MEC-OORAA-Bursty-v0", "mec_gym.ooraa.system:OoraaBursty", 1000)
register("MEC-OMORA-Handover-v0", "mec_gym.omora.system:OmoraHandover", 500)
register("MEC-FogEH-Solar-v0", "mec_gym.harvest.system:FogEHSolar", 500)
