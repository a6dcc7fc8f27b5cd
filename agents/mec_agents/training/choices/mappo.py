"""Multi-agent PPO: every device acts by the same small network on its own view, and a critic sees them all."""

from typing import Any

import torch
from torch import Tensor, nn

from mec_agents.training.choices.base import ChoiceLearner

_CLIP = 0.2


class CentralCritic(nn.Module):
    """From all views (n, devices, view) to each device's value: its own features, beside the mean of everyone's."""

    def __init__(self, inputs: int, width: int = 48) -> None:
        super().__init__()
        self.features, self.own = nn.Linear(inputs, width), nn.Linear(width, width)
        self.everyone, self.out = nn.Linear(width, width, bias=False), nn.Linear(width, 1)

    def forward(self, views: Tensor) -> Tensor:
        features = torch.relu(self.features(views))
        hidden = torch.relu(self.own(features) + self.everyone(features.mean(-2, keepdim=True)))
        values: Tensor = self.out(hidden)[..., 0]
        return values


class Mappo(ChoiceLearner):
    """Tensors are (worlds, devices, ...), and `batch_size` counts devices."""

    def _build(self) -> dict[str, nn.Module]:
        actor: Any = self._local_network()
        actor[-1].weight.data.mul_(0.05)
        actor[-1].bias.data.zero_()
        return {"actor": actor, "critic": CentralCritic(self._seen.shape[1])}

    def _round(self) -> None:
        examples = self._rollout()
        count, worlds = len(examples[0]), max(1, self._recipe.batch_size // examples[0].shape[1])
        for _ in range(self._recipe.epochs):
            for picks in torch.randperm(count, generator=self._generator).chunk(max(1, count // worlds)):
                self._update(*(column.index_select(0, picks) for column in examples))

    def _log_chances(self, views: Tensor) -> Tensor:
        """With the choices first, where sums over them are several times quicker."""
        return torch.log_softmax(self.actor(views).movedim(-1, 0).contiguous(), 0)

    @torch.no_grad()
    def _rollout(self) -> list[Tensor]:
        """Views, choices, their log-probabilities, advantages (by GAE) and returns. Values are per step."""
        recipe, critic = self._recipe, self._networks["critic"]
        each, gamma = (recipe.num_envs, self._system.action_rows.num_devices), recipe.gamma
        steps = []
        for _ in range(recipe.rollout_steps):
            views = torch.unflatten(self._seen, 0, each)
            log_chances = self._log_chances(views)
            drawn = torch.rand(each, generator=self._generator)
            choices = (log_chances[:-1].exp().cumsum(0) < drawn).sum(0)
            paid, following, cut = (torch.unflatten(part, 0, each) for part in self._step(choices.flatten()))
            expected = (1 - gamma) * paid + gamma * critic(following) if gamma else paid
            steps.append(
                (views, choices, log_chances.gather(0, choices[None])[0], critic(views), expected, cut)
            )
        views, choices, log_chance, values, expected, cut = map(torch.stack, zip(*steps, strict=True))
        advantages = expected - values
        for t in reversed(range(recipe.rollout_steps - 1)):
            advantages[t] += gamma * recipe.gae_lambda * ~cut[t] * advantages[t + 1]
        scaled = (advantages - advantages.mean()) / (advantages.std(correction=0) + 1e-8)
        return [column.flatten(0, 1) for column in (views, choices, log_chance, scaled, values + advantages)]

    def _update(
        self, views: Tensor, choices: Tensor, before: Tensor, advantages: Tensor, returns: Tensor
    ) -> None:
        log_chances = self._log_chances(views)
        ratio = (log_chances.gather(0, choices[None])[0] - before).exp()
        gain = torch.minimum(ratio * advantages, ratio.clamp(1 - _CLIP, 1 + _CLIP) * advantages).mean()
        entropy = -(log_chances.exp() * log_chances).sum(0).mean()
        error = nn.functional.mse_loss(self._networks["critic"](views), returns)
        self._descend(error - gain - self.rate * self._recipe.entropy_weight * entropy)
        self.measures = {"value_loss": error.item(), "entropy": entropy.item()}
