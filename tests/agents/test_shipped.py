"""The shipped weights, against what docs/training.md publishes."""

import re
from pathlib import Path

import gymnasium as gym
import pytest

import mec_agents
import mec_bench
import mec_gym
from mec_agents.card import read_card
from mec_agents.catalogue import shipped, shipped_folder

PAGE = (Path(__file__).parents[2] / "docs" / "training.md").read_text()
PUBLISHED = {
    (env_id, name): float(reward)
    for env_id, name, reward in re.findall(
        r"^\| (MEC-\S+) \| `([\w-]+)` \| (-?[\d.]+) \|", PAGE, re.MULTILINE
    )
}


@pytest.mark.parametrize("env_id", mec_gym.env_ids())
def test_the_weights_earn_their_published_scores(env_id):
    assert shipped(env_id) == (["ppo"] if env_id == "MEC-HMAOA-v0" else ["ppo", "guided", "guided-control"])
    episodes = mec_bench.compare(env_id, ["best", *shipped(env_id)], episodes=100, seed=10_000).episodes
    for name, reward in episodes.groupby("policy").mean_reward.mean().items():
        # Another processor rounds differently, and a flipped choice changes the rest of an episode a little.
        assert reward == pytest.approx(PUBLISHED[env_id, name], rel=2e-3), name


@pytest.mark.parametrize("env_id", mec_gym.env_ids())
def test_each_is_small_and_records_a_finished_run_at_the_defaults(env_id):
    for name in set(shipped(env_id)) & {"ppo", "guided"}:
        folder = shipped_folder(env_id, name)
        card = read_card(folder)
        assert sum(path.stat().st_size for path in folder.iterdir()) < 300_000
        assert (
            card.command == f"mec-gym train {env_id} --agent {name} --steps {card.steps} --seed 0 --out DIR"
        )
        assert card.steps_done >= card.steps


def test_ooraas_ppo_beats_the_paper_at_five_times_its_size():
    config = {"num_devices": 50, "num_servers": 15}
    result = mec_bench.compare("MEC-OORAA-v0", "paper,ppo", episodes=4, steps=100, config=config)
    assert next(each for each in result.summary["results"] if each["policy"] == "ppo")["verdict"] == "better"


def test_an_id_without_a_guided_agent_says_what_it_has():
    with pytest.raises(ValueError, match=r"'guided'.*ppo"):
        mec_agents.load("guided", gym.make("MEC-HMAOA-v0"))
