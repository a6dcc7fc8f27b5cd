"""Stable-Baselines3 models built from recipes, and their state as plain tensors."""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO, SAC, TD3
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper, VecNormalize
from torch import Tensor, nn

from mec_agents.card import FlatShape
from mec_agents.guided import GuidedVecEnv
from mec_agents.shared import SharedPolicy
from mec_agents.training.recipes import Recipe
from mec_agents.training.snapshots import moments_of, restore_moments, under
from mec_agents.vec_env import NativeVecEnv
from mec_gym.core.jit import Array
from mec_gym.core.system import System

_CRITIC_RATE = 2e-3
_REPLAY_ENTRIES = 100_000_000  # 400 MB


def _from_twins(values: Array, twins: int) -> Array:
    """Each value less the mean of its twins, which lie side by side along the last axis."""
    groups = values.reshape(-1, twins)
    centred: Array = (groups - groups.mean(1, keepdims=True)).reshape(values.shape)
    return centred


class _TwinRewards(VecEnvWrapper):
    """Rewards against those of twins that met the same world, which cancels the world's luck."""

    def __init__(self, venv: VecEnv, twins: int) -> None:
        super().__init__(venv)
        self._twins = twins

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> Any:
        observations, rewards, dones, infos = self.venv.step_wait()
        return observations, _from_twins(rewards, self._twins), dones, infos


class _TwinBuffer(RolloutBuffer):
    """The same for advantages and the critic's errors. It then learns what actions change, not which world it is in."""

    def __init__(self, *args: Any, twins: int, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._twins = twins

    def compute_returns_and_advantage(self, last_values: Tensor, dones: Any) -> None:
        super().compute_returns_and_advantage(last_values, dones)
        self.advantages = _from_twins(self.advantages, self._twins)
        self.returns = self.values + self.advantages


class _Ppo(PPO):
    def _update_learning_rate(self, optimizers: Any) -> None:
        """A shared critic starts from nothing, so it keeps its own rate while an imitated actor moves gently."""
        super()._update_learning_rate(optimizers)
        for critic in self.policy.optimizer.param_groups[1:]:
            critic["lr"] = _CRITIC_RATE


class _Paced(OffPolicyAlgorithm):
    """An actor as quick as its critic can follow the critic's early errors to the corners of the box, and stay."""

    actor: Any
    actor_pace = 1.0

    def _update_learning_rate(self, optimizers: Any) -> None:
        super()._update_learning_rate(optimizers)
        self.actor.optimizer.param_groups[0]["lr"] *= self.actor_pace


class _Sac(_Paced, SAC):
    pass


class _Td3(_Paced, TD3):
    pass


class Learner:
    """An SB3 model on its training environments. Set `rate` to scale the learning rate."""

    def __init__(self, system: System[Any], agent: str, recipe: Recipe, seed: int) -> None:
        self.rate = 1.0
        envs: VecEnv = NativeVecEnv(
            system, recipe.num_envs, recipe.episode_steps, recipe.twins, staggered=True
        )
        envs = GuidedVecEnv(envs) if agent == "guided" else envs
        envs = _TwinRewards(envs, recipe.twins) if recipe.twins > 1 else envs
        self._envs = VecNormalize(envs, norm_obs=False, gamma=min(recipe.gamma, 0.9))
        common: dict[str, Any] = {
            "env": self._envs,
            "learning_rate": lambda _: self.rate * recipe.learning_rate,
            "gamma": recipe.gamma,
            "batch_size": min(recipe.batch_size, recipe.num_envs * recipe.rollout_steps),
            "seed": seed,
            "device": "cpu",
        }
        self.model: Any = (
            _off_policy(agent, recipe, common) if agent in ("sac", "td3") else _ppo(recipe, common)
        )
        self.model.set_logger(Logger(None, []))
        self.actor = _actor(agent, self.model.policy)
        self._stride = recipe.num_envs * (recipe.rollout_steps if isinstance(self.model, PPO) else 64)

    def learn(self) -> int:
        """One rollout and its updates. Returns the steps taken."""
        self.model.learn(self._stride, reset_num_timesteps=False, log_interval=None)
        return self._stride

    @property
    def measures(self) -> dict[str, float]:
        """The latest losses."""
        logged = self.model.logger.name_to_value
        return {name.removeprefix("train/"): float(value) for name, value in logged.items()}

    def _optimizers(self) -> dict[str, Any]:
        owners = {"policy": self.model.policy, **dict(self.model.policy.named_children())}
        found = {name: owner.optimizer for name, owner in owners.items() if hasattr(owner, "optimizer")}
        return found | ({"entropy": self.model.ent_coef_optimizer} if isinstance(self.model, SAC) else {})

    def snapshot(self) -> dict[str, Tensor]:
        """Networks, optimisers and the reward's scale. A replay buffer is not kept."""
        scale = self._envs.ret_rms
        tensors = {
            "reward_scale": torch.tensor(
                [float(scale.mean), float(scale.var), scale.count], dtype=torch.float64
            )
        }
        tensors |= {f"weights/{name}": value for name, value in self.model.policy.state_dict().items()}
        if isinstance(self.model, SAC):
            tensors["log_ent_coef"] = self.model.log_ent_coef  # type: ignore[assignment]
        for owner, optimizer in self._optimizers().items():
            tensors |= moments_of(owner, optimizer)
        return tensors

    def restore(self, tensors: dict[str, Tensor]) -> None:
        scale = self._envs.ret_rms
        scale.mean, scale.var, scale.count = tensors["reward_scale"].numpy()
        self.model.policy.load_state_dict(under("weights/", tensors))
        if "log_ent_coef" in tensors:
            self.model.log_ent_coef.data.copy_(tensors["log_ent_coef"])
        for owner, optimizer in self._optimizers().items():
            restore_moments(owner, optimizer, tensors)


def _ppo(recipe: Recipe, common: dict[str, Any]) -> PPO:
    options: dict[str, Any] = {
        "log_std_init": recipe.log_std,
        "optimizer_kwargs": {"eps": 1e-5, "fused": True},
    }
    if flat := isinstance(recipe.network, FlatShape):
        options["net_arch"] = list(recipe.network.hidden)
    else:
        options |= recipe.network.model_dump(exclude={"kind"})
    return _Ppo(
        "MlpPolicy" if flat else SharedPolicy,
        n_steps=recipe.rollout_steps,
        n_epochs=recipe.epochs,
        gae_lambda=recipe.gae_lambda,
        rollout_buffer_class=_TwinBuffer,
        rollout_buffer_kwargs={"twins": recipe.twins},
        policy_kwargs=options,
        **common,
    )


def _off_policy(agent: str, recipe: Recipe, common: dict[str, Any]) -> SAC | TD3:
    assert isinstance(recipe.network, FlatShape)
    seen, made = common["env"].observation_space.shape[0], common["env"].action_space.shape[0]
    common |= {
        "buffer_size": min(300_000, _REPLAY_ENTRIES // (2 * seen + made)),
        "learning_starts": 32 * recipe.num_envs,
        "policy_kwargs": {"net_arch": list(recipe.network.hidden), "optimizer_kwargs": {"fused": True}},
    }
    model: _Sac | _Td3
    if agent == "sac":
        model = _Sac("MlpPolicy", ent_coef=f"auto_{recipe.entropy_weight}", **common)
    else:
        noise = NormalActionNoise(np.zeros(made), np.full(made, np.exp(recipe.log_std)))
        model = _Td3("MlpPolicy", action_noise=noise, target_policy_noise=0.1, tau=0.02, **common)
    model.actor_pace = recipe.actor_pace
    return model


def _actor(agent: str, policy: Any) -> nn.Module:
    """The layers from an observation to the mean action, as `loading` rebuilds them. They share the model's weights."""
    if agent == "ppo-flat":
        return nn.Sequential(*policy.mlp_extractor.policy_net, policy.action_net)
    if agent == "sac":
        return nn.Sequential(*policy.actor.latent_pi, policy.actor.mu, nn.Tanh())
    actor: nn.Module = policy.actor.mu if agent == "td3" else policy.actor
    return actor
