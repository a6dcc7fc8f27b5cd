import pickle

import gymnasium as gym
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mec_baselines
from mec_baselines.catalogue import catalogue


def observations(envs, steps=4):
    """A batch from the middle of an episode."""
    envs.reset(seed=0)
    envs.action_space.seed(0)
    return [envs.step(envs.action_space.sample())[0] for _ in range(steps)][-1]


def test_every_policy_is_a_function_of_its_seed_and_one_observation(case):
    envs = gym.make_vec(case[0], 4, **case[1])
    batch = observations(envs)
    for name in catalogue(case[0]).policies:
        policy = mec_baselines.make(name, envs, seed=1)
        actions, state = policy.predict(batch)
        assert state is None
        assert actions in envs.action_space, name
        twin = pickle.loads(pickle.dumps(policy))
        assert_array_equal(twin.predict(batch[::-1])[0], actions[::-1], err_msg=name)
        # Built on another environment, which was never reset: the live one is not consulted.
        apart = mec_baselines.make(name, gym.make(case[0], **case[1]), seed=1)
        assert_array_equal(apart.predict(batch[2])[0], actions[2], err_msg=name)


def test_best_beats_paper_and_random(env_id):
    totals = {}
    for name in "best", "paper", "random":
        envs = gym.make_vec(env_id, 4)
        policy, batch, totals[name] = mec_baselines.make(name, envs), envs.reset(seed=0)[0], 0
        for _ in range(150):
            batch, rewards, *_ = envs.step(policy.predict(batch)[0])
            totals[name] += rewards.sum()
    assert totals["best"] > max(totals["paper"], totals["random"])


def test_steering_by_zero_is_the_policy_itself(case):
    envs = gym.make_vec(case[0], 8, **case[1])
    batch, policy = observations(envs), mec_baselines.make("best", envs)
    if not policy.steering:
        assert catalogue(case[0]).optimum
        return
    offsets = np.zeros((8, envs.config.num_devices, len(policy.steering)))
    assert_array_equal(policy.act_steered(batch, offsets), policy.predict(batch)[0])
    for level in -1, 1:
        assert policy.act_steered(batch, offsets + level) in envs.action_space


def test_random_is_uniform_and_follows_its_seed(env_id):
    envs = gym.make_vec(env_id, 200)
    batch = observations(envs)
    one, other = (mec_baselines.make("random", envs, seed=seed).predict(batch)[0] for seed in (1, 2))
    assert np.quantile(one, [0.05, 0.5, 0.95]) == pytest.approx([-0.9, 0, 0.9], abs=0.04)
    assert abs(np.corrcoef(one.ravel(), other.ravel())[0, 1]) < 0.05


def test_mistakes_are_named(env_id):
    env = gym.make(env_id)
    with pytest.raises(ValueError, match=r"unknown policy 'papr'.*did you mean 'paper'"):
        mec_baselines.make("papr", env)
    with pytest.raises(ValueError, match="unknown parameter 'nonsense' for policy paper"):
        mec_baselines.make("paper", env, nonsense=1)
    with pytest.raises(ValueError, match="unknown id 'MEC-X'"):
        mec_baselines.names("MEC-X")
    with pytest.raises(ValueError, match="mec-gym environment"):
        mec_baselines.make("paper", gym.make("CartPole-v1"))
    observation = env.reset(seed=0)[0]
    for bad, cause in (observation[:-1], "shape"), (observation * np.nan, "NaN"):
        with pytest.raises(ValueError, match=cause):
            mec_baselines.make("paper", env).predict(bad)
