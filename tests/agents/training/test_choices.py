"""DQN, MAPPO and DROO."""

import csv
import itertools
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
import torch
from numpy.testing import assert_array_equal

import mec_agents
import mec_gym
from mec_agents.choosing import CHOOSERS, quantised
from mec_agents.training.choices import LEARNERS
from mec_agents.training.choices.base import Memory
from mec_agents.training.recipes import recipe
from mec_agents.training.validation import validator
from mec_gym.registry import make_system

ID, SMALL = "MEC-HMAOA-v0", {"num_devices": 12}


@pytest.fixture(scope="module", params=CHOOSERS)
def folder(request, tmp_path_factory):
    out = tmp_path_factory.mktemp(request.param)
    return mec_agents.train(ID, agent=request.param, steps=8000, config=SMALL, out=out)


def test_it_learns_from_the_reward_and_the_folder_holds_the_best(folder):
    with (folder / "curve.csv").open() as file:
        points = list(csv.DictReader(file))
    rewards = [float(point["mean_reward"]) for point in points]
    assert rewards[0] < 0.9 * float(points[0]["best"]) < rewards[-1]
    agent = mec_agents.load(folder, gym.make(ID, actions="discrete", **SMALL))
    assert validator(agent.system, 2)(agent) == pytest.approx(max(rewards))


@pytest.mark.parametrize("devices", [1, 45])
def test_it_plays_at_any_number_of_devices(folder, devices):
    envs = gym.make_vec(ID, 3, actions="discrete", num_devices=devices)
    agent, observations = mec_agents.load(folder, envs), envs.reset(seed=0)[0]
    choices = agent.predict(observations)[0]
    assert choices in envs.action_space
    assert_array_equal(agent.predict(observations[1])[0], choices[1])


def test_a_continuous_environment_is_warned_of(folder):
    with pytest.warns(UserWarning, match="actions='discrete'"):
        assert mec_agents.load(folder, gym.make(ID)).system.discrete


@pytest.mark.parametrize("agent", CHOOSERS)
def test_a_seed_fixes_the_weights_and_a_checkpoint_restores_everything(agent):
    system, settings = (
        make_system(ID, actions="discrete", num_devices=3),
        replace(recipe(ID, agent), num_envs=4),
    )
    callers = torch.get_rng_state()
    first, again, other = (LEARNERS[agent](system, settings, seed) for seed in (0, 0, 1))
    first.learn(), again.learn()
    other.restore(first.snapshot())
    for learner in again, other:
        torch.testing.assert_close(learner.snapshot(), first.snapshot(), rtol=0, atol=0)
    assert_array_equal(torch.get_rng_state(), callers)


@pytest.mark.parametrize("agent", ["dqn", "mappo"])
def test_values_are_the_discounted_mean_of_what_follows(agent):
    """A device that is always paid 1 has the value 1, also where its episode is cut off."""
    settings = replace(
        recipe(ID, agent), gamma=0.7, num_envs=4, episode_steps=3, batch_size=32, learning_rate=0.01
    )
    learner = LEARNERS[agent](make_system(ID, actions="discrete", num_devices=2), settings, 0)
    learner._envs._rewards = lambda: np.ones(8)
    for turn in range(40):
        learner.rate = 1 - turn / 45
        learner.learn()
    seen, networks = learner._seen, learner._networks
    if agent == "dqn":
        values = networks["value"](learner.actor[:-1](seen))
    else:
        values = networks["critic"](seen.unflatten(0, (4, 2)))
    assert values.mean().item() == pytest.approx(1, abs=0.1)


def test_quantising_follows_the_papers_example():
    relaxed = np.array([[0.2, 0.4, 0.7, 0.9]])
    sets = quantised(np.log(relaxed / (1 - relaxed)), 4)
    assert sets[0].astype(int).tolist() == [[0, 0, 1, 1], [0, 1, 1, 1], [0, 0, 0, 1], [1, 1, 1, 1]]


def test_candidates_differ_and_keep_the_order_of_the_logits():
    logits = np.random.default_rng(0).normal(size=(50, 6))
    for row, sets in zip(logits, quantised(logits, 20), strict=True):
        assert sorted(sets.sum(1)) == list(range(7))
        for u, v in itertools.combinations(np.argsort(row), 2):
            assert (sets[:, u] <= sets[:, v]).all()


def test_a_memory_holds_the_last_steps_with_their_columns_together():
    memory = Memory(2, torch.Generator().manual_seed(0))
    for step, kept in enumerate([range(3), range(6), range(3, 9)]):
        values = torch.arange(3 * step, 3 * step + 3)
        memory.add(values, -values)
        one, other = memory.sample(200)
        assert set(one.tolist()) == set(kept)
        assert torch.equal(one, -other)


@pytest.mark.parametrize("env_id", mec_gym.env_ids())
def test_every_id_has_recipes_by_device(env_id):
    assert {recipe(env_id, agent).rewards for agent in ("dqn", "mappo")} <= {"own", "marginal"}


def test_mistakes_are_named(tmp_path):
    with pytest.raises(ValueError, match="only on MEC-HMAOA-v0"):
        mec_agents.train("MEC-HMAOA-Online-v0", agent="droo", out=tmp_path)
    with pytest.raises(ValueError, match="actions cannot be set"):
        mec_agents.train(ID, agent="dqn", config={"actions": "discrete"}, out=tmp_path)
    mec_agents.train("MEC-OMORA-v0", agent="dqn", steps=1, out=tmp_path)
    with pytest.raises(ValueError, match=r"num_servers=3.*any number of devices"):
        mec_agents.load(tmp_path, gym.make("MEC-OMORA-v0", num_servers=4))
