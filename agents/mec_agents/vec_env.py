"""The native batch as a Stable-Baselines3 VecEnv."""

import time
from collections.abc import Callable
from functools import cache
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from mec_gym.core.batch import Batch, PhysicalView
from mec_gym.core.jit import Array
from mec_gym.core.parameters import check_whole
from mec_gym.core.rendering import RENDER_FPS, Renderer
from mec_gym.core.system import System, member
from mec_gym.registry import make_system


def make_vec_env(
    env_id: str,
    num_envs: int = 1,
    seed: int | None = None,
    *,
    max_episode_steps: int | None = None,
    render_mode: str | None = None,
    per_device: bool = False,
    rewards: str | None = None,
    num_threads: int = 1,
    **config: Any,
) -> VecEnv:
    """The native vector environment, for Stable-Baselines3.

    With `per_device`, each device of each of the `num_envs` worlds is a member. It sees its own row and the shared
    values, acts for itself, and is paid by `rewards`: "own" (the default there), "marginal" or "team".

    The seed is hashed, so runs with neighbouring seeds share no worlds with each other or with evaluation.
    """
    system = make_system(env_id, **config)
    steps = system.episode_steps if max_episode_steps is None else max_episode_steps
    if not isinstance(per_device, bool | np.bool_):
        raise ValueError(f"per_device={per_device!r} is not allowed: it must be True or False")
    if rewards in ("own", "marginal") and not per_device:
        raise ValueError(f"rewards={rewards!r} gives each device its own reward, so it needs per_device=True")
    envs = NativeVecEnv(
        system,
        num_envs,
        steps,
        render_mode=render_mode,
        per_device=bool(per_device),
        rewards=("own" if per_device else "team") if rewards is None else rewards,
        num_threads=num_threads,
    )
    envs.seed(seed)
    return envs


def hashed_seeds(entropy: int | list[int] | None, count: int) -> list[int]:
    """Seeds for training, out of reach of any that a person types."""
    return [int(bits) | 1 << 64 for bits in np.random.SeedSequence(entropy).generate_state(count, np.uint64)]


@cache
def _dicts_with(keys: tuple[str, ...]) -> Callable[[list[list[float]]], list[dict[str, Any]]]:
    """A function from the report's columns to a dict per row.

    It is written out for these keys, as a dict display takes a third of the time of `dict(zip(keys, row))`.
    """
    names = [f"value{k}" for k in range(len(keys))]
    display = ", ".join(f"{key!r}: {name}" for key, name in zip(keys, names, strict=True))
    source = f"lambda columns: [{{{display}}} for {', '.join([*names, '_reward'])}, in zip(*columns)]"
    return eval(source)  # type: ignore[no-any-return]


class NativeVecEnv(PhysicalView, VecEnv):
    """A member is a world or, with `per_device`, one of its devices, which then lie side by side.

    For training, `twins` neighbouring worlds are the same, and `staggered` episodes end at different times.
    """

    def __init__(
        self,
        system: System[Any],
        num_worlds: int,
        episode_steps: int,
        twins: int = 1,
        staggered: bool = False,
        render_mode: str | None = None,
        per_device: bool = False,
        rewards: str = "team",
        num_threads: int = 1,
    ) -> None:
        self._batch = Batch(system, num_worlds, rewards=rewards, num_threads=num_threads)
        self._renderer = None if render_mode is None else Renderer(self._batch, render_mode)
        self._limit = -1 if episode_steps == -1 else check_whole("max_episode_steps", episode_steps, 1)
        self._each = system.action_rows.num_devices if per_device else 1  # members to a world
        self._draw = np.arange(num_worlds) // twins
        self._head_start = self._draw * max(self._limit, 0) // (self._draw[-1] + 1) * staggered
        self._left, self._lengths = np.zeros(num_worlds, int), np.zeros(num_worlds, int)
        self._returns = np.zeros(num_worlds * self._each)
        self._started_s = time.time()
        self.render_mode, self.per_device = render_mode, per_device
        super().__init__(
            num_worlds * self._each,
            system.layout.device_space() if per_device else system.layout.space(),
            system.device_action_space() if per_device else system.action_space(),
        )
        self.metadata["render_fps"] = RENDER_FPS  # type: ignore[assignment]

    def seed(self, seed: int | None = None) -> list[int | None]:
        hashed = hashed_seeds(None if seed is None else check_whole("seed", seed, 0), len(self._draw))
        self._seeds = [hashed[draw] for draw in self._draw.repeat(self._each)]
        return list(self._seeds)

    def reset(self) -> Array:
        self._batch.reset(np.arange(len(self._draw)), self._seeds[:: self._each])
        self._reset_seeds()
        self._left[:] = self._limit - self._head_start
        self._lengths.fill(0)
        self._returns.fill(0.0)
        if self._renderer:
            self._renderer.keep(None)
        return self._observe()

    def step_async(self, actions: Array) -> None:
        if self.per_device:
            expected = (self.num_envs, *(self.action_space.shape or ()))
            if np.shape(actions) != expected:
                raise ValueError(f"action has shape {np.shape(actions)}; expected {expected}")
            actions = np.reshape(actions, (len(self._draw), -1))
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        batch = self._batch
        if self._renderer:
            self._renderer.keep(self._actions)
        batch.step(self._actions)
        observations, rewards = self._observe(), self._rewards()
        infos = _dicts_with(self.system.info_keys())(batch.report.T.tolist())
        if self.per_device:
            infos = [info.copy() for info in infos for _ in range(self._each)]
        self._left -= 1
        self._lengths += 1
        self._returns += rewards
        dones = (self._left == 0).repeat(self._each)
        if dones.any():
            self._end_episodes(dones, observations, infos)
            observations = self._observe()
        return observations, rewards.astype(np.float32), dones, infos

    def _observe(self) -> Array:
        observations = self._batch.observe()
        if not self.per_device:
            return observations
        return observations.take(self.system.layout.device_entries, axis=1).reshape(self.num_envs, -1)

    def _rewards(self) -> Array:
        batch = self._batch
        return (
            batch.report[:, -1].repeat(self._each)
            if batch.rewards == "team"
            else batch.device_rewards.flatten()
        )

    def _end_episodes(self, dones: Array, observations: Array, infos: list[dict[str, Any]]) -> None:
        for i in np.flatnonzero(dones):
            episode = {
                "r": float(self._returns[i]),
                "l": int(self._lengths[i // self._each]),
                "t": time.time() - self._started_s,
            }
            infos[i] |= {
                "terminal_observation": observations[i],
                "TimeLimit.truncated": True,
                "episode": episode,
            }
        ended = np.flatnonzero(self._left == 0)
        self._batch.reset(ended)
        self._left[ended], self._lengths[ended], self._returns[dones] = self._limit, 0, 0.0

    def get_images(self) -> list[Array | None]:
        frames = [self._renderer.frame(i) if self._renderer else None for i in range(len(self._draw))]
        return [frame for frame in frames for _ in range(self._each)]

    def close(self) -> None:
        if self._renderer:
            self._renderer.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """`state` is that of each member's own world. All members have the rest in common."""
        value, members = getattr(self, attr_name), self._get_indices(indices)
        if attr_name == "state":
            return [member(value, i // self._each) for i in members]
        return [value for _ in members]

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
