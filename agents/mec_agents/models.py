"""Users' own Stable-Baselines3 models, cut down to what plays: the network, and the statistics it was trained on."""

import copy
import sys
import warnings
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from mec_gym.core.jit import Array
from mec_gym.core.wrapping import changed_actions, layers

LIBRARIES = ("stable_baselines3", "sb3_contrib")


@dataclass(frozen=True)
class Statistics:
    """How a VecNormalize changes observations, frozen."""

    mean: Array
    deviation: Array
    clip: float

    def __call__(self, observation: Array) -> Array:
        scaled: Array = np.clip((observation - self.mean) / self.deviation, -self.clip, self.clip)
        return scaled.astype(np.float32)


def statistics_of(normaliser: Any) -> Statistics | None:
    """None unless it is a VecNormalize that normalises observations."""
    if normaliser is None or not normaliser.norm_obs:
        return None
    running = normaliser.obs_rms
    return Statistics(running.mean.copy(), np.sqrt(running.var + normaliser.epsilon), normaliser.clip_obs)


@dataclass(frozen=True)
class Model:
    """A network that takes the environment's own observations."""

    network: Any
    statistics: Statistics | None = None

    @property
    def observation_space(self) -> Any:
        return self.network.observation_space

    @property
    def action_space(self) -> Any:
        return self.network.action_space

    def predict(self, observation: Array, *args: Any, **kwargs: Any) -> Any:
        seen = self.statistics(observation) if self.statistics else observation
        return self.network.predict(seen, *args, **kwargs)


def was_normalised(saved: dict[str, Any]) -> bool | None:
    """Whether a model was trained on changed observations, from its attributes. None if they do not tell.

    Stable-Baselines3 does not record it. But it keeps the last observation, and a normalised one leaves the space's
    bounds or has an `active` flag that is neither 0 nor 1.
    """
    last, space = saved.get("_last_obs"), saved["observation_space"]
    rows = getattr(space, "rows", None)
    if last is None or rows is None:
        return None if saved.get("_last_original_obs") is not None else False
    flags = last[:, : rows.size - rows.shared][:, rows.active :: rows.width] if rows.active is not None else 0
    within = np.all((space.low - 1e-4 <= last) & (last <= space.high + 1e-4))
    return not (within and np.isin(flags, (0, 1)).all())


def warn_of_doubt(name: str, remedy: str) -> None:
    warnings.warn(
        f"{name} was trained inside VecNormalize, and is played on the environment's own observations. "
        f"If norm_obs was on, its score is wrong: {remedy}",
        stacklevel=1,
    )


def is_model(thing: Any) -> bool:
    base = sys.modules.get("stable_baselines3.common.base_class")
    return base is not None and isinstance(thing, base.BaseAlgorithm)


def playable(model: Any) -> Any:
    """What predicts as the model did in training, without its buffers and environments."""
    _refuse_wrappers(model.env)
    statistics, normalised = statistics_of(model.get_vec_normalize_env()), was_normalised(vars(model))
    if (
        type(model).predict.__module__.partition(".")[0] not in LIBRARIES
    ):  # the user's own, which we must call
        if statistics or normalised is not False:
            warn_of_doubt("a model with its own predict", "normalise them in predict")
        light = copy.copy(model)
        light.env = light.replay_buffer = light.rollout_buffer = light._vec_normalize_env = None
        return light
    remedy = "load it with env=VecNormalize.load(FILE, envs)"
    if normalised and statistics is None:
        raise ValueError(
            f"it was trained on normalised observations and no longer has their statistics: {remedy}"
        )
    if normalised is None and model.get_vec_normalize_env() is None:
        warn_of_doubt("a model", remedy)
    return Model(model.policy, statistics)


def _refuse_wrappers(env: Any) -> None:
    """Those that rewrite observations or actions, which may leave the spaces as they were."""
    rewriting = [each for each in layers(env) if isinstance(each, gym.ObservationWrapper)]
    names = [
        type(each).__name__ for each in rewriting if not isinstance(each, gym.wrappers.FlattenObservation)
    ]
    if wrapper := next(iter(names), None) or changed_actions(env, harmless=("RescaleAction",)):
        raise ValueError(
            f"it was trained under {wrapper}, which a comparison does not apply: "
            "pass an object whose predict does the same and then calls the model"
        )
