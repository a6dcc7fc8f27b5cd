"""Learning to steer the best analytic policy, rather than to replace it."""

from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from mec_baselines.catalogue import build
from mec_gym.core.jit import Array
from mec_gym.core.rows import RowBox, Rows
from mec_gym.core.system import System
from mec_gym.registry import system_of


class Steering:
    """Turns offsets, a few per device, into the actions that `best` takes under them."""

    def __init__(self, system: System[Any]) -> None:
        self._best = build("best", system, None, {})
        self.names = self._best.steering
        if not self.names:
            raise ValueError(f"{system.env_id} has no guided agent: its best policy is already optimal")
        self.rows = Rows(system.action_rows.num_devices, len(self.names), idle=0.0)

    def __call__(self, observation: Any, offsets: Any) -> Array:
        if observation is None:
            raise gym.error.ResetNeeded("call reset() first")
        batch, single = self._best.system.observation_batch(observation)
        offsets, expected = (
            np.asarray(offsets, np.float64),
            (self.rows.size,) if single else (len(batch), self.rows.size),
        )
        if offsets.shape != expected:
            raise ValueError(f"action has shape {offsets.shape}; expected {expected}")
        if not np.isfinite(offsets).all():
            raise ValueError("action contains NaN or infinity")
        rows = np.ascontiguousarray(offsets.clip(-1, 1).reshape(len(batch), self.rows.num_devices, -1))
        actions = self._best.act_steered(batch, rows)
        return actions[0] if single else actions


class Guided(gym.Wrapper[Array, Array, Array, Array]):
    """Makes an environment's action a few offsets per device to `best`'s prices and splits (`offset_names`).

    All zeros is exactly `best`. It wraps a single environment or a Stable-Baselines3 VecEnv, inside any
    wrapper that changes observations.
    """

    def __new__(cls, env: Any = None) -> Any:
        return GuidedVecEnv(env) if isinstance(env, VecEnv) else super().__new__(cls)

    def __init__(self, env: Any) -> None:
        if not isinstance(env, gym.Env):
            raise ValueError("Guided wraps the result of gym.make or of mec_agents.make_vec_env")
        super().__init__(env)
        self._steering = Steering(system_of(env))
        self._observation: Array | None = None
        self.offset_names = self._steering.names
        self.action_space = RowBox(self._steering.rows)

    def reset(self, **kwargs: Any) -> tuple[Array, dict[str, Any]]:
        observation, info = self.env.reset(**kwargs)
        self._observation = observation.copy()
        return observation, info

    def step(self, action: Array) -> Any:
        result = self.env.step(self._steering(self._observation, action))
        self._observation = result[0].copy()
        return result


class GuidedVecEnv(VecEnvWrapper):
    def __init__(self, venv: VecEnv) -> None:
        self._steering = Steering(system_of(venv))
        self._observations: Any = None
        self.offset_names = self._steering.names
        super().__init__(venv, action_space=RowBox(self._steering.rows))

    def reset(self) -> Any:
        self._observations = self.venv.reset()
        return self._observations.copy()

    def step_async(self, actions: Array) -> None:
        self.venv.step_async(self._steering(self._observations, actions))

    def step_wait(self) -> VecEnvStepReturn:
        self._observations, rewards, dones, infos = self.venv.step_wait()
        return self._observations.copy(), rewards, dones, infos
