"""The shipped weights, against the scores that their training recorded."""

import gymnasium as gym
import pytest

import mec_agents
import mec_baselines
import mec_bench
import mec_gym
from mec_agents.card import read_card
from mec_agents.catalogue import shipped, shipped_folder
from mec_agents.storage import WEIGHTS, read_tensors
from mec_agents.training.validation import validator

SCENARIOS = ["MEC-OORAA-Bursty-v0", "MEC-OMORA-Handover-v0", "MEC-FogEH-Solar-v0"]


def recorded(env_id):
    """Mean rewards on the validation seeds, by policy. Those of the six first ids were played by 0.1.0, in torch."""
    scores = {}
    for name in set(shipped(env_id)) & {"ppo", "guided"}:
        folder = shipped_folder(env_id, name)
        card = read_card(folder)
        scores[name] = card.validation_episodes, read_tensors(folder / WEIGHTS, card)[1]["mean_reward"]
        if name == "guided":
            scores["best"] = card.validation_episodes, card.references["best"]
            scores["guided-control"] = card.validation_episodes, card.references["control"]
    return scores


@pytest.mark.parametrize("env_id", mec_gym.env_ids())
def test_the_weights_earn_their_recorded_scores(env_id):
    assert shipped(env_id) == (["ppo"] if env_id == "MEC-HMAOA-v0" else ["ppo", "guided", "guided-control"])
    env = gym.make(env_id)
    for name, (episodes, reward) in recorded(env_id).items():
        policy = mec_baselines.make(name, env) if name == "best" else mec_agents.load(name, env)
        # Another processor rounds differently, and a flipped choice changes the rest of an episode a little.
        assert validator(policy.system, episodes)(policy) == pytest.approx(reward, rel=2e-3), name


@pytest.mark.parametrize("env_id", SCENARIOS)
def test_guided_saves_a_twentieth_of_bests_cost_on_a_scenario(env_id):
    scores = recorded(env_id)
    assert scores["guided"][1] > 0.95 * scores["best"][1]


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
    result = mec_bench.compare("MEC-OORAA-v0", "paper,ppo", episodes=8, steps=100, config=config)
    assert next(each for each in result.summary["results"] if each["policy"] == "ppo")["verdict"] == "better"


def test_an_id_without_a_guided_agent_says_what_it_has():
    with pytest.raises(ValueError, match=r"'guided'.*ppo"):
        mec_agents.load("guided", gym.make("MEC-HMAOA-v0"))
