"""Rewards per device, and threads: neither may change an episode."""

import gymnasium as gym
import numpy as np
import pytest

import mec_gym


@pytest.mark.parametrize("actions", ["continuous", "discrete"])
def test_own_rewards_average_to_the_teams_and_marginal_ones_are_no_higher(case, actions):
    envs = [
        mec_gym.parallel_env(case[0], rewards=rewards, actions=actions, **case[1])
        for rewards in ("team", "own", "marginal")
    ]
    for env in envs:
        env.reset(seed=1)
    spaces = envs[0].action_spaces
    for index, space in enumerate(spaces.values()):
        space.seed(index)
    spread = 0.0
    for _ in range(30):
        chosen = {agent: space.sample() for agent, space in spaces.items()}
        steps = [env.step(chosen) for env in envs]
        np.testing.assert_equal(steps[1][0], steps[0][0])
        np.testing.assert_equal(steps[2][0], steps[0][0])
        team, own, marginal = (np.array(list(step[1].values())) for step in steps)
        assert own.mean() == pytest.approx(team[0], rel=1e-9, abs=1e-12)
        assert np.all(marginal <= own + 1e-9)
        spread += own.std()
    assert spread > 0


@pytest.mark.parametrize("actions", ["continuous", "discrete"])
def test_any_number_of_threads_gives_the_same_numbers(case, actions):
    one, three = (
        gym.make_vec(case[0], 7, actions=actions, num_threads=count, max_episode_steps=6, **case[1])
        for count in (1, 3)
    )
    np.testing.assert_equal(three.reset(seed=2), one.reset(seed=2))
    one.action_space.seed(0)
    for _ in range(15):
        action = one.action_space.sample()
        np.testing.assert_equal(three.step(action), one.step(action))
