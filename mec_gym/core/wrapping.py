"""Noticing wrappers that come between a policy and the observations or actions that it was written for."""

import warnings
from collections.abc import Iterator
from typing import Any

import gymnasium as gym

from mec_gym.core.system import System


def layers(env: Any) -> Iterator[Any]:
    """The environment and all that it wraps, from the outside in. Of a vector, its first member if at hand."""
    while env is not None:
        yield env
        own = vars(env) if hasattr(env, "__dict__") else {}
        inner = (own.get("env"), own.get("venv"), *own.get("envs", ()))
        env = next((each for each in inner if each is not None), None)


def changed_observations(env: Any, system: System[Any]) -> str | None:
    """What makes `env` show other observations than the system's own, if anything does."""
    for layer in layers(env):
        if type(layer).__name__ == "FlattenObservation":  # they are flat already
            continue
        rewrites = isinstance(layer, gym.ObservationWrapper | gym.vector.VectorObservationWrapper)
        if rewrites or getattr(layer, "__dict__", {}).get("norm_obs"):
            return type(layer).__name__
    space = getattr(env, "single_observation_space", None) or getattr(env, "observation_space", None)
    ours = system.layout.space(), system.layout.device_space()
    return "a wrapper" if isinstance(space, gym.Space) and space not in ours else None


def changed_actions(env: Any, harmless: tuple[str, ...] = ()) -> str | None:
    """What makes `env` read actions otherwise than the system does, if anything does."""
    for layer in layers(env):
        rewrites = isinstance(layer, gym.ActionWrapper | gym.vector.VectorActionWrapper)
        if rewrites and type(layer).__name__ not in ("ClipAction", *harmless):  # the system clips anyway
            return type(layer).__name__
    return None


def warn_if_wrapped(env: Any, system: System[Any], who: str) -> None:
    """Tell the caller's caller that `who` would be misled by `env`, and so score less than it should."""
    for kind, wrapper in (
        ("observations", changed_observations(env, system)),
        ("actions", changed_actions(env)),
    ):
        if wrapper:
            warnings.warn(
                f"{who} works with the environment's own {kind}, which {wrapper} changes here, so it would score "
                "less than it should: use it inside that wrapper, or on an environment without it",
                stacklevel=3,
            )
