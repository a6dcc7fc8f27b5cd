"""Independent Q-learning: every device acts by the same small network, and learns from its own rewards.

It is double DQN with a dueling head. A state's value varies far more than a choice changes it, so it is kept
apart, and the actor holds only the advantages.
"""

import copy
from typing import Any

import torch
from torch import Tensor, nn

from mec_agents.training.choices.base import ChoiceLearner, Memory
from mec_agents.training.recipes import Recipe
from mec_gym.core.system import System

_MEMORY_STEPS = 64  # few, since the other devices keep changing their ways
_LEAST_EXPLORATION = 0.03


def _values(networks: nn.ModuleDict, views: Tensor) -> Tensor:
    """Q, by view and choice."""
    actor: Any = networks["actor"]
    *hidden, head = actor
    for layer in hidden:
        views = layer(views)
    advantages = head(views)
    values: Tensor = advantages + (networks["value"](views) - advantages.mean(1, keepdim=True))
    return values


class Dqn(ChoiceLearner):
    def __init__(self, system: System[Any], recipe: Recipe, seed: int) -> None:
        super().__init__(system, recipe, seed)
        self._memory = Memory(_MEMORY_STEPS, self._generator)

    def _build(self) -> dict[str, nn.Module]:
        actor: Any = self._local_network()
        return {"actor": actor, "value": nn.Linear(actor[-1].in_features, 1)}

    def _round(self) -> None:
        recipe, target = self._recipe, copy.deepcopy(self._networks)
        exploration = max(self.rate**12, _LEAST_EXPLORATION)  # at its least a quarter of the way through
        for _ in range(recipe.rollout_steps):
            seen, choices = self._seen, self._explore(exploration)
            self._memory.add(seen, choices, *self._step(choices)[:2])
            for _ in range(recipe.updates):
                loss = self._loss(target, *self._memory.sample(recipe.batch_size))
                self._descend(loss)
        self.measures = {"loss": loss.item(), "exploration": exploration}

    @torch.no_grad()
    def _explore(self, share: float) -> Tensor:
        count, generator = len(self._seen), self._generator
        drawn = torch.randint(self._system.num_choices(), (count,), generator=generator)
        greedy = torch.from_numpy(self.actor(self._seen).numpy().argmax(1))
        return torch.where(torch.rand(count, generator=generator) < share, drawn, greedy)

    def _loss(
        self, target: nn.ModuleDict, seen: Tensor, choices: Tensor, paid: Tensor, following: Tensor
    ) -> Tensor:
        """Squared error, as a robust one would overlook rare, large costs. No episode ever terminates."""
        if gamma := self._recipe.gamma:
            with torch.no_grad():
                greedy = torch.from_numpy(self.actor(following).numpy().argmax(1))
                later = _values(target, following).gather(1, greedy[:, None])[:, 0]
                paid = (1 - gamma) * paid + gamma * later
        return nn.functional.mse_loss(_values(self._networks, seen).gather(1, choices[:, None])[:, 0], paid)
