"""Steering the best analytic policy with a few offsets per device."""

from typing import Any

import gymnasium as gym
import numpy as np

from mec_baselines.catalogue import build
from mec_gym.core.jit import Array
from mec_gym.core.rows import Rows
from mec_gym.core.system import System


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
