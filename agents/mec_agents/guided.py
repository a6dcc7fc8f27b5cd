"""Learning to steer the best analytic policy, rather than to replace it."""

from typing import Any

import gymnasium as gym
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from mec_agents.steering import Steering
from mec_gym.core.jit import Array
from mec_gym.core.rows import RowBox
from mec_gym.core.wrapping import warn_if_wrapped
from mec_gym.registry import system_of


def _steering_for(env: Any) -> Steering:
    system = system_of(env)
    if system.discrete:
        raise ValueError("Guided steers continuous actions: make the environment without actions='discrete'")
    if getattr(env.unwrapped, "per_device", False):
        raise ValueError("Guided steers all devices at once: make the environment without per_device=True")
    return Steering(system)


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
        self._steering = _steering_for(env)
        warn_if_wrapped(env, system_of(env), "Guided")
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
        self._steering = _steering_for(venv)
        warn_if_wrapped(venv, system_of(venv), "Guided")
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
