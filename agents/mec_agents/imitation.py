"""Imitating `best` on the states that the network itself reaches.

This is DAgger (Ross, Gordon and Bagnell, "A Reduction of Imitation Learning and Structured Prediction to
No-Regret Online Learning").
"""

import math
from typing import Any

import numpy as np
import torch

from mec_agents.lessons import LESSONS
from mec_agents.policy import LearnedPolicy
from mec_agents.recipes import Recipe
from mec_agents.vec_env import NativeVecEnv
from mec_baselines.catalogue import build
from mec_gym.core.system import System

_MEMORY_ENTRIES = 25_000_000  # of observations and actions kept for replay: 100 MB
_BATCH = 128


class Imitation:
    def __init__(self, system: System[Any], actor: torch.nn.Module, recipe: Recipe, seed: int) -> None:
        self._system, self._actor, self._recipe = system, actor, recipe
        self._teacher, self._student = build("best", system, None, {}), LearnedPolicy(system, actor)
        self._envs = NativeVecEnv(system, recipe.num_envs, recipe.episode_steps, staggered=True)
        self._envs.seed(seed)
        self._observations: Any = self._envs.reset()
        sizes = system.layout.rows.size, system.action_rows.size
        capacity = max(_MEMORY_ENTRIES // sum(sizes), recipe.num_envs)
        self._seen, self._taught = (torch.empty(capacity, size) for size in sizes)
        self._stored = 0
        self._optimizer = torch.optim.Adam(actor.parameters(), betas=(0.9, 0.99), fused=True)

    def step(self, progress: float) -> int:
        """Step every environment once and learn, `progress` of the way through. Returns the steps taken."""
        count, taught = len(self._observations), self._teacher.act(self._observations)
        places = torch.arange(self._stored, self._stored + count) % len(self._seen)
        self._seen[places], self._taught[places] = (
            torch.from_numpy(self._observations),
            torch.from_numpy(taught),
        )
        self._stored += count
        own = round(count * min(4 * progress, 0.75))  # the environments that the network drives
        actions = np.vstack([self._student.act(self._observations[:own]), taught[own:]]) if own else taught
        self._observations = self._envs.step(actions)[0]
        rate = min(progress / 0.02 + 0.01, 1.0) * (0.51 + 0.49 * math.cos(math.pi * progress))
        self._optimizer.param_groups[0]["lr"] = self._recipe.imitation_rate * rate
        batch = min(_BATCH, count)
        for _ in range(self._recipe.replays * count // batch):
            self._learn(torch.randint(min(self._stored, len(self._seen)), (batch,)))
        return count

    def _learn(self, picks: torch.Tensor) -> None:
        rows = self._system.action_rows
        ours, theirs = (
            actions.unflatten(1, (rows.num_devices, rows.width))
            for actions in (self._actor(self._seen[picks]), self._taught[picks])
        )
        self._optimizer.zero_grad()
        LESSONS[self._system.name](ours, theirs, rows).backward()  # type: ignore[no-untyped-call]
        torch.nn.utils.clip_grad_norm_(self._actor.parameters(), 1.0, foreach=True)
        self._optimizer.step()
