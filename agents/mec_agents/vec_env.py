"""The native batch as a Stable-Baselines3 VecEnv."""

import time
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from mec_gym.core.batch import Batch, PhysicalView
from mec_gym.core.jit import Array
from mec_gym.core.parameters import check_whole
from mec_gym.core.rendering import RENDER_FPS, Renderer
from mec_gym.core.rows import RowBox
from mec_gym.core.system import System
from mec_gym.registry import make_system


def make_vec_env(
    env_id: str,
    num_envs: int = 1,
    seed: int | None = None,
    *,
    max_episode_steps: int | None = None,
    render_mode: str | None = None,
    **config: Any,
) -> VecEnv:
    """The native vector environment, for Stable-Baselines3.

    The seed is hashed, so runs with neighbouring seeds share no worlds with each other or with evaluation.
    """
    system = make_system(env_id, **config)
    steps = system.episode_steps if max_episode_steps is None else max_episode_steps
    envs = NativeVecEnv(system, num_envs, steps, render_mode=render_mode)
    envs.seed(seed)
    return envs


def hashed_seeds(entropy: int | list[int] | None, count: int) -> list[int]:
    """Seeds for training, out of reach of any that a person types."""
    return [int(bits) | 1 << 64 for bits in np.random.SeedSequence(entropy).generate_state(count, np.uint64)]


class NativeVecEnv(PhysicalView, VecEnv):
    """For training, `twins` neighbours share each world, and `staggered` episodes end at different times."""

    def __init__(
        self,
        system: System[Any],
        num_envs: int,
        episode_steps: int,
        twins: int = 1,
        staggered: bool = False,
        render_mode: str | None = None,
    ) -> None:
        self._batch = Batch(system, num_envs)
        self._renderer = None if render_mode is None else Renderer(self._batch, render_mode)
        self._limit = -1 if episode_steps == -1 else check_whole("max_episode_steps", episode_steps, 1)
        self._world = np.arange(num_envs) // twins
        self._head_start = self._world * max(self._limit, 0) // (self._world[-1] + 1) * staggered
        self._left, self._lengths, self._returns = (
            np.zeros(num_envs),
            np.zeros(num_envs, int),
            np.zeros(num_envs),
        )
        self._started_s = time.time()
        self.render_mode = render_mode
        super().__init__(num_envs, system.layout.space(), RowBox(system.action_rows))
        self.metadata["render_fps"] = RENDER_FPS  # type: ignore[assignment]

    def seed(self, seed: int | None = None) -> list[int | None]:
        hashed = hashed_seeds(None if seed is None else check_whole("seed", seed, 0), self.num_envs)
        self._seeds = [hashed[world] for world in self._world]
        return list(self._seeds)

    def reset(self) -> Array:
        self._batch.reset(np.arange(self.num_envs), self._seeds)
        self._reset_seeds()
        self._left[:] = self._limit - self._head_start
        self._lengths.fill(0)
        self._returns.fill(0.0)
        if self._renderer:
            self._renderer.keep(None)
        return self._batch.observe()

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        batch, keys = self._batch, self.system.info_keys()
        if self._renderer:
            self._renderer.keep(self._actions)
        batch.step(self._actions)
        observations, rewards = batch.observe(), batch.report[:, -1].copy()
        infos: list[dict[str, Any]] = [dict(zip(keys, row, strict=False)) for row in batch.report.tolist()]
        self._left -= 1
        self._lengths += 1
        self._returns += rewards
        ended = np.flatnonzero(self._left == 0)
        for i in ended:
            episode = {
                "r": float(self._returns[i]),
                "l": int(self._lengths[i]),
                "t": time.time() - self._started_s,
            }
            infos[i] |= {
                "terminal_observation": observations[i],
                "TimeLimit.truncated": True,
                "episode": episode,
            }
        dones = self._left == 0
        if len(ended):
            batch.reset(ended)
            self._left[ended], self._lengths[ended], self._returns[ended] = self._limit, 0, 0.0
            observations = batch.observe()
        return observations, rewards.astype(np.float32), dones, infos

    def get_images(self) -> list[Array | None]:
        return [self._renderer.frame(i) if self._renderer else None for i in range(self.num_envs)]

    def close(self) -> None:
        if self._renderer:
            self._renderer.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise NotImplementedError("members share one frozen config: make a new environment to change it")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        raise NotImplementedError(
            f"members are not separate objects: call {method_name} on the VecEnv itself"
        )

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        """Episodes are reported in `info` as Monitor reports them."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]
