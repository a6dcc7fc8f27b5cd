"""Imitating `best` on the states that the network itself reaches.

This is DAgger (Ross, Gordon and Bagnell, "A Reduction of Imitation Learning and Structured Prediction to
No-Regret Online Learning").
"""

import math
from typing import Any

import torch

from mec_agents.network import SharedNetwork
from mec_agents.training.lessons import LESSONS
from mec_agents.training.recipes import Recipe
from mec_agents.vec_env import NativeVecEnv
from mec_baselines.catalogue import build
from mec_gym.core.system import System
from mec_gym.registry import make_system

_MEMORY_ENTRIES = 25_000_000  # of observations and actions kept for replay, per instance: 100 MB
_BATCH = 128


class _Classroom:
    """Environments of one size, and the examples met in them."""

    def __init__(
        self, system: System[Any], actor: SharedNetwork, count: int, episode_steps: int, seed: int
    ) -> None:
        self.count = count
        self._system, self._actor = system, actor.resized(system.layout.rows, system.action_rows)
        self._teacher = build("best", system, None, {})
        self._envs = NativeVecEnv(system, count, episode_steps, staggered=True)
        self._envs.seed(seed)
        self._observations: Any = self._envs.reset()
        sizes = system.layout.rows.size, system.action_rows.size
        self._seen, self._taught = (
            torch.empty(max(_MEMORY_ENTRIES // sum(sizes), count), size) for size in sizes
        )
        self._stored = 0

    def play(self, own_part: float) -> None:
        """One step of every environment. The network drives `own_part` of them, and `best` the rest."""
        taught = self._teacher.act(self._observations)
        places = torch.arange(self._stored, self._stored + self.count) % len(self._seen)
        self._seen[places], self._taught[places] = (
            torch.from_numpy(self._observations),
            torch.from_numpy(taught),
        )
        self._stored += self.count
        if own := round(self.count * own_part):
            with torch.no_grad():
                taught[:own] = self._actor(torch.from_numpy(self._observations[:own])).clamp(-1, 1).numpy()
        self._observations = self._envs.step(taught)[0]

    def loss(self, part: float) -> torch.Tensor:
        """On remembered examples, as many as `part` of one step gives."""
        picks = torch.randint(min(self._stored, len(self._seen)), (math.ceil(part * self.count),))
        rows = self._system.action_rows
        ours, theirs = (
            actions.unflatten(1, (rows.num_devices, rows.width))
            for actions in (self._actor(self._seen[picks]), self._taught[picks])
        )
        return LESSONS[self._system.name](ours, theirs, rows)


class Imitation:
    def __init__(self, system: System[Any], actor: Any, recipe: Recipe, seed: int) -> None:
        self._actor, self._recipe = actor, recipe
        self._rooms = [_Classroom(system, actor, recipe.num_envs, recipe.episode_steps, seed)]
        for k, size in enumerate(recipe.larger, start=1):
            larger = make_system(system.env_id, **dict(system.config) | size)
            count = math.ceil(recipe.num_envs * system.layout.rows.size / larger.layout.rows.size / 2)
            self._rooms.append(_Classroom(larger, actor, count, recipe.episode_steps, seed + k))
        self._optimizer = torch.optim.Adam(actor.parameters(), betas=(0.9, 0.99), fused=True)

    def step(self, progress: float) -> int:
        """Step every environment once and learn, `progress` of the way through. Returns the steps taken."""
        for room in self._rooms:
            room.play(min(4 * progress, 0.75))
        rate = min(progress / 0.02 + 0.01, 1.0) * (0.51 + 0.49 * math.cos(math.pi * progress))
        self._optimizer.param_groups[0]["lr"] = self._recipe.imitation_rate * rate
        part = min(_BATCH / self._recipe.num_envs, 1.0)
        for _ in range(round(self._recipe.replays / part)):
            self._optimizer.zero_grad()
            torch.autograd.backward([room.loss(part) for room in self._rooms])
            torch.nn.utils.clip_grad_norm_(self._actor.parameters(), 1.0, foreach=True)
            self._optimizer.step()
        return sum(room.count for room in self._rooms)
