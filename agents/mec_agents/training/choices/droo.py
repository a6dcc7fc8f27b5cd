"""Training DROO: play the best of the network's candidates, and learn to give that one outright."""

from typing import Any

import torch
from torch import nn

from mec_agents.card import SharedShape
from mec_agents.choosing import Droo
from mec_agents.network import SharedNetwork
from mec_agents.training.choices.base import ChoiceLearner, Memory
from mec_agents.training.recipes import Recipe
from mec_gym.core.jit import Array
from mec_gym.core.system import System

_MEMORY_STEPS = 32


class DrooLearner(ChoiceLearner):
    per_device = False

    def __init__(self, system: System[Any], recipe: Recipe, seed: int) -> None:
        super().__init__(system, recipe, seed)
        self._memory, self._player = Memory(_MEMORY_STEPS, self._generator), Droo(system, self._noisy_logits)

    def _build(self) -> dict[str, nn.Module]:
        assert isinstance(self._recipe.network, SharedShape)
        return {
            "actor": SharedNetwork(self._system.layout.rows, Droo.rows(self._system), self._recipe.network)
        }

    @torch.no_grad()
    def _noisy_logits(self, observations: Array) -> Array:
        """Candidates keep the order of the logits, so without noise a wrong order would never be found out."""
        logits = self.actor(torch.from_numpy(observations))
        noise = torch.randn(logits.shape, generator=self._generator)
        noisy: Array = (logits + self._recipe.logit_noise * noise).numpy()
        return noisy

    def _round(self) -> None:
        for _ in range(self._recipe.rollout_steps):
            winners = torch.from_numpy(self._player.offered(self._seen.numpy()))
            self._memory.add(self._seen, winners.float())
            self._step(winners)
            for _ in range(self._recipe.updates):
                seen, taught = self._memory.sample(self._recipe.batch_size)
                loss = nn.functional.binary_cross_entropy_with_logits(self.actor(seen), taught)
                self._descend(loss)
        self.measures = {"loss": loss.item()}
