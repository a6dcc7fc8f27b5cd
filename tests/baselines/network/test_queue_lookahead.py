"""`lookahead` on the queueing systems: against theory where nothing is random, and against `best`."""

import gymnasium as gym
import pytest

import mec_baselines


def cost(rollout, env_id, name, steps):
    means = rollout(env_id, name, steps)[2]
    return -sum(mean for key, mean in means.items() if key.startswith("reward_"))


@pytest.mark.parametrize(
    ("env_id", "steps", "saving"),
    [
        ("MEC-OORAA-v0", 1000, 0.2),
        ("MEC-OMORA-v0", 500, 0.0),
        ("MEC-OORAA-Bursty-v0", 1000, 0.05),
        ("MEC-OMORA-Handover-v0", 500, 0.05),
    ],
)
def test_it_costs_less_than_best(rollout, env_id, steps, saving):
    assert cost(rollout, env_id, "lookahead", steps) < (1 - saving) * cost(rollout, env_id, "best", steps)


@pytest.mark.parametrize("env_id", ["MEC-OORAA-v0", "MEC-OMORA-v0"])
def test_a_steady_load_without_a_radio_is_run_as_it_comes(env_id, mean_reward):
    """Energy is convex, so the best is one unit of it in each slot, and one slot's wait."""
    config = {"num_devices": 2, "arrival_bits": gym.make(env_id).unwrapped.config.mean_arrival_bits}
    env = gym.make(env_id, path_gain=1e-20, observe_mean_gain=True, growth_weight=3, **config)
    reward = mean_reward(env, mec_baselines.make("lookahead", env), 0, 400)
    assert -reward == pytest.approx(1 + env.unwrapped.config.backlog_weight, rel=0.02)
