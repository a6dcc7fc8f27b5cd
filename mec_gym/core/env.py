"""The Gymnasium shell: a batch of one. It holds no physics."""

from typing import Any

import gymnasium as gym
import numpy as np

from mec_gym.core.batch import Batch, PhysicalView
from mec_gym.core.jit import Array
from mec_gym.core.rendering import RENDER_FPS, RENDER_MODES, Renderer
from mec_gym.core.shells import system_for, warn_of_options
from mec_gym.core.system import System


class MecEnv(PhysicalView, gym.Env[Array, Array]):
    """Any mec-gym id. `help(env.unwrapped.system)` describes its actions, observations and reward."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(self, env_id: str, render_mode: str | None = None, **parameters: Any) -> None:
        system = system_for(env_id, parameters)
        self._batch = self._make_batch(system)
        self._keys = system.info_keys()
        self._renderer = None if render_mode is None else Renderer(self._batch, render_mode)
        self.render_mode = render_mode
        self.observation_space = system.layout.space()
        self.action_space = system.action_space()

    def _make_batch(self, system: System[Any]) -> Batch:
        return Batch(system, 1, single=True)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        warn_of_options(options)
        self._batch.reset(np.arange(1), [seed])
        super().reset(seed=None if seed is None else int(seed))
        if self._renderer:
            self._renderer.keep(None)
        return self._batch.observe(), dict.fromkeys(self._keys, 0.0)

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        batch = self._batch
        if self._renderer:
            self._renderer.keep(action)
        batch.step(action)
        report = batch.report.tolist()[0]
        return batch.observe(), report.pop(), False, False, dict(zip(self._keys, report))  # noqa: B905

    def render(self) -> Any:
        if self._renderer is None:
            gym.logger.warn("render() does nothing without a render_mode: pass one to gym.make")
            return None
        return self._renderer.frame(0)

    def close(self) -> None:
        if self._renderer:
            self._renderer.close()
