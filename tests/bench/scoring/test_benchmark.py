import json
import shutil

import numpy as np
import pytest

import mec_bench
import mec_gym
from mec_agents.catalogue import shipped_folder
from mec_bench.running import workers
from mec_bench.scoring import protocol
from mec_gym.registry import make_system

COSTS, GAINS = "MEC-OORAA-v0", "MEC-HMAOA-v0"


def test_the_protocol_has_every_id_at_its_own_length_with_a_metric_of_its_own():
    assert list(protocol.EVENTS) == mec_gym.env_ids()
    for env_id, event in protocol.EVENTS.items():
        system = make_system(env_id)
        assert event.steps == system.episode_steps
        assert event.objective in (*system.info_keys(), *system.ratios)


@pytest.fixture
def small(monkeypatch):
    monkeypatch.setattr(protocol, "EPISODES", 3)
    monkeypatch.setattr(protocol, "YARDSTICKS", ("paper", "best"))
    monkeypatch.setattr(protocol, "EVENTS", {k: protocol.EVENTS[k]._replace(steps=8) for k in (COSTS, GAINS)})


@pytest.mark.usefixtures("small")
def test_the_score_is_the_mean_of_the_shares_that_compare_gives():
    found = mec_bench.benchmark({"mine": "random", "half": {COSTS: "local"}})
    costs, gains = (
        mec_bench.compare(env_id, "random,paper,best,bound", episodes=3, steps=8, seed=protocol.SEED)
        .episodes.groupby("policy")
        .mean()
        for env_id in (COSTS, GAINS)
    )
    shares = (
        costs.mean_reward.bound / costs.mean_reward.random,
        gains.mean_reward.random / gains.mean_reward.bound,
    )
    score = found.summary["overall"]["mine"]
    assert score["low"] < score["mean"] == pytest.approx(np.mean(shares))
    assert found.summary["overall"]["half"] is None
    assert "there is none for half" in " ".join(str(found).split())
    best = found.summary["ids"][COSTS]["policies"]["best"]
    assert best["gain_on_paper"]["mean"] == pytest.approx(
        1 - costs.mean_reward.best / costs.mean_reward.paper
    )
    efficiency = costs.energy_per_capacity_bit_j
    assert best["objective_gain_on_paper"]["mean"] == pytest.approx(1 - efficiency.best / efficiency.paper)
    mine = found.summary["ids"][GAINS]["policies"]["mine"]
    assert mine["gain_on_strongest"]["mean"] == pytest.approx(
        gains.mean_reward.random / gains.mean_reward.best - 1
    )
    assert mec_bench.benchmark("random", ids=[COSTS]).summary["overall"]["random"] is None


@pytest.mark.usefixtures("small")
def test_the_default_is_the_agents_that_the_ids_have_and_a_named_one_must_play():
    assert set(mec_bench.benchmark(ids=[GAINS]).summary["ids"][GAINS]["policies"]) == {"paper", "best", "ppo"}
    with pytest.raises(ValueError, match="guided plays on no id"):
        mec_bench.benchmark("guided", ids=[GAINS])


@pytest.mark.usefixtures("small")
def test_the_command_finds_a_folder_per_id_and_resumes(command, workplace, monkeypatch):
    monkeypatch.setattr("mec_bench.report.files.write_report", lambda *arguments: None)
    for env_id in COSTS, GAINS:
        shutil.copytree(shipped_folder(env_id, "ppo"), workplace / "_runs_" / env_id)
    words = "benchmark", "./_runs_/{id}", "--out", "b"
    first = command(*words)
    assert first.status == 0, first.err
    assert json.loads((workplace / "b/benchmark.json").read_text())["overall"]["./_runs_/{id}"]["mean"] > 0
    assert "_runs_" not in (workplace / "b/benchmark.md").read_text().replace("\\_runs\\_", "")
    assert (workplace / "b/benchmark.png").read_bytes().startswith(b"\x89PNG")
    sizes, run_block = [], workers.run_block
    monkeypatch.setattr(
        workers, "run_block", lambda job, seeds: sizes.append(len(seeds)) or run_block(job, seeds)
    )
    assert command(*words).out == first.out
    assert sizes.count(1) == 2 * 4  # one replay of each row, and no more
