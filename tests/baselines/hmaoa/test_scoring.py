import copy
import itertools

import gymnasium as gym
import numpy as np
import pytest

import mec_baselines
from mec_baselines.hmaoa import score_choices

ID, ONLINE = "MEC-HMAOA-v0", "MEC-HMAOA-Online-v0"


@pytest.mark.parametrize("env_id", [ID, ONLINE])
def test_a_score_is_the_reward_of_stepping_with_those_choices(env_id):
    envs, rng = gym.make_vec(env_id, 5, actions="discrete", urgent_probability=0.2), np.random.default_rng(0)
    batch = envs.reset(seed=0)[0]
    for _ in range(4):
        candidates = rng.random((5, 6, 20)) < np.linspace(0, 1, 6)[:, None]
        scores = score_choices(envs, batch, candidates)
        rewards = [copy.deepcopy(envs).step(choices)[1] for choices in candidates.swapaxes(0, 1)]
        np.testing.assert_allclose(scores, np.transpose(rewards), atol=3e-4)
        np.testing.assert_array_equal(score_choices(envs, batch[2], candidates[2] * 1.0), scores[2])
        batch = envs.step(candidates[:, 3])[0]


def test_the_best_of_all_sets_is_the_optimum():
    envs = gym.make_vec(ID, 20, num_devices=9, server_cpu_hz=6e9, urgent_probability=0.2)
    batch, sets = envs.reset(seed=0)[0], list(itertools.product((0, 1), repeat=9))
    optimum = envs.step(mec_baselines.make("optimal", envs).predict(batch)[0])[1]
    np.testing.assert_allclose(score_choices(envs, batch, [sets] * 20).max(axis=1), optimum, atol=3e-4)


@pytest.mark.parametrize(
    ("candidates", "message"),
    [([0, 1, 1], r"expected \(K, 3\)"), ([[0, 1]], r"shape \(1, 2\)"), ([[0, 0.5, 1]], "0 or 1")],
)
def test_bad_candidates_are_refused(candidates, message):
    env = gym.make(ID, num_devices=3)
    with pytest.raises(ValueError, match=message):
        score_choices(env, env.reset(seed=0)[0], candidates)
