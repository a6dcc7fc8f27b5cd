"""What the learners by choices have in common."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from mec_agents.card import FlatShape
from mec_agents.network import flat_network
from mec_agents.training.recipes import Recipe
from mec_agents.training.snapshots import moments_of, restore_moments, under
from mec_agents.vec_env import NativeVecEnv
from mec_gym.core.system import System


class ChoiceLearner(ABC):
    """Networks on their training worlds, of a discrete system. Set `rate` to scale the learning rate.

    `measures` holds the latest losses.
    """

    per_device: ClassVar[bool] = True

    def __init__(self, system: System[Any], recipe: Recipe, seed: int) -> None:
        self.rate = 1.0
        self.measures: dict[str, float] = {}
        self._system, self._recipe = system, recipe
        self._generator = torch.Generator().manual_seed(seed)
        self._envs = NativeVecEnv(
            system,
            recipe.num_envs,
            recipe.episode_steps,
            staggered=True,
            per_device=self.per_device,
            rewards=recipe.rewards,
        )
        self._envs.seed(seed)
        self._seen = torch.from_numpy(self._envs.reset())
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            self._networks = nn.ModuleDict(self._build())
        self._reward_scale = torch.zeros(())  # set by the first step that pays anything
        self.actor = self._networks["actor"]
        self._optimizer = torch.optim.Adam(self._networks.parameters(), eps=1e-6, fused=True)

    @abstractmethod
    def _build(self) -> dict[str, nn.Module]:
        """The networks by name. The one called "actor" is what the agent plays with."""

    @abstractmethod
    def _round(self) -> None:
        """Play `rollout_steps` steps of every world, and learn from them."""

    def learn(self) -> int:
        """One rollout and its updates. Returns the steps taken."""
        self._optimizer.param_groups[0]["lr"] = self.rate * self._recipe.learning_rate
        self._round()
        return self._recipe.num_envs * self._recipe.rollout_steps

    def _local_network(self) -> nn.Sequential:
        """From one device's view to a score for each of its choices."""
        assert isinstance(self._recipe.network, FlatShape)
        return flat_network(self._seen.shape[1], self._system.num_choices(), self._recipe.network)

    def _step(self, choices: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Scaled rewards, what each member saw next within its episode, and whether that episode was cut off."""
        observations, paid, dones, infos = self._envs.step(choices.numpy())
        self._seen, rewards = torch.from_numpy(observations), torch.from_numpy(paid)
        following = self._seen.clone()
        if len(ended := np.flatnonzero(dones)):
            following[ended] = torch.from_numpy(np.array([infos[i]["terminal_observation"] for i in ended]))
        if not self._reward_scale:
            self._reward_scale = rewards.square().mean().sqrt()
        return rewards / (self._reward_scale or 1.0), following, torch.from_numpy(dones)

    def _descend(self, loss: Tensor) -> None:
        self._optimizer.zero_grad()
        torch.autograd.backward(loss)
        self._optimizer.step()

    def snapshot(self) -> dict[str, Tensor]:
        """Networks, the optimiser and the reward's scale. A replay memory is not kept."""
        weights = {f"weights/{name}": value for name, value in self._networks.state_dict().items()}
        return {"reward_scale": self._reward_scale, **weights, **moments_of("adam", self._optimizer)}

    def restore(self, tensors: dict[str, Tensor]) -> None:
        self._reward_scale = tensors["reward_scale"]
        self._networks.load_state_dict(under("weights/", tensors))
        restore_moments("adam", self._optimizer, tensors)


class Memory:
    """The examples of the last `steps` steps, in columns."""

    def __init__(self, steps: int, generator: torch.Generator) -> None:
        self._steps, self._generator = steps, generator
        self._columns: list[Tensor] = []
        self._stored = 0

    def add(self, *columns: Tensor) -> None:
        count = len(columns[0])
        if not self._columns:
            self._columns = [each.new_empty(self._steps * count, *each.shape[1:]) for each in columns]
        at = self._stored % (self._steps * count)
        for kept, each in zip(self._columns, columns, strict=True):
            kept[at : at + count] = each
        self._stored += count

    def sample(self, count: int) -> list[Tensor]:
        picks = torch.randint(min(self._stored, len(self._columns[0])), (count,), generator=self._generator)
        return [column.index_select(0, picks) for column in self._columns]
