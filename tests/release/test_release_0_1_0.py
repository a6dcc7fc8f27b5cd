"""What release 0.1.0 promised. The files in 0.1.0/ were made by that release, and are never made again."""

import inspect
import json
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
import typer

import mec_baselines
import mec_bench
from mec_baselines.catalogue import catalogue
from mec_bench.cli import app, exits

THEN = Path(__file__).parent / "0.1.0"
SURFACE = json.loads((THEN / "surface.json").read_text())


@pytest.mark.parametrize("name", ["best", "random"])
@pytest.mark.parametrize("env_id", SURFACE["ids"])
def test_an_id_replays_its_episode(env_id, name):
    env = gym.make(env_id)
    policy, (observation, _), rewards = mec_baselines.make("best", env), env.reset(seed=7), []
    for action in np.random.default_rng(0).uniform(-1, 1, (60, *env.action_space.shape)):
        observation, reward, *_ = env.step(policy.predict(observation)[0] if name == "best" else action)
        rewards.append(reward)
    with np.load(THEN / "episodes.npz") as recorded:
        np.testing.assert_allclose(rewards, recorded[f"{env_id}/{name}/rewards"], 1e-6, 1e-9)
        np.testing.assert_allclose(observation, recorded[f"{env_id}/{name}/last"], 1e-5, 1e-5)


@pytest.mark.parametrize("name", ["compared", "swept"])
def test_a_results_folder_redraws_with_the_same_episodes(name, tmp_path):
    folder = shutil.copytree(
        THEN / name, tmp_path / name, ignore=shutil.ignore_patterns("*.csv", "summary.json")
    )
    assert exits.run(app, ["report", str(folder)]) == 0
    for table in "episodes.csv", "curves.csv":
        pd.testing.assert_frame_equal(
            pd.read_csv(folder / table), pd.read_csv(THEN / name / table), rtol=1e-12
        )
    then, now = (json.loads((each / "summary.json").read_text()) for each in (THEN / name, folder))
    assert then.keys() <= now.keys()
    for old, new in zip(then["results"], now["results"], strict=True):
        assert old.keys() <= new.keys()
        assert new["metrics"]["mean_reward"] == pytest.approx(old["metrics"]["mean_reward"])


@pytest.mark.filterwarnings("ignore:a zip runs code")
def test_agent_folders_and_zips_score_the_same(monkeypatch):
    monkeypatch.chdir(THEN)
    then = json.loads(Path("scores.json").read_text())
    listed = [label for label in then if not label.endswith("-control")]
    small = {"num_devices": 3, "num_servers": 2}
    now = mec_bench.compare("MEC-OORAA-v0", listed, episodes=2, steps=20, config=small).episodes
    for label, rewards in then.items():
        np.testing.assert_allclose(now[now.policy == label].mean_reward, rewards, 1e-4, err_msg=label)


def test_the_paths_that_stored_files_name_are_still_there():
    spec = gym.spec("MEC-OORAA-v0")
    assert (spec.entry_point, spec.vector_entry_point) == (
        "mec_gym.core.env:MecEnv",
        "mec_gym.core.vector:MecVectorEnv",
    )
    for path in "mec_gym.core.rows.RowBox", "mec_gym.core.rows.Rows", "mec_agents.shared.SharedPolicy":
        module, _, name = path.rpartition(".")
        assert getattr(import_module(module), name).__module__ == module


@pytest.mark.parametrize("path", SURFACE["names"])
def test_a_public_name_takes_its_arguments(path):
    module, _, name = path.rpartition(".")
    assert name in import_module(module).__all__
    signature = inspect.signature(getattr(import_module(module), name))
    ordered = [each for each in SURFACE["names"][path] if not each.endswith("*")]
    assert list(signature.parameters)[: len(ordered)] == ordered
    signature.bind(*ordered, **{each[:-1]: None for each in SURFACE["names"][path] if each.endswith("*")})


@pytest.mark.parametrize("name", SURFACE["flags"])
def test_a_command_has_its_flags(name):
    command = typer.main.get_command(app).commands[name]
    assert set(SURFACE["flags"][name]) <= {flag for each in command.params for flag in each.opts}


@pytest.mark.parametrize("env_id", SURFACE["ids"])
def test_an_id_has_its_parameters_metrics_fields_and_policies(env_id):
    then, system = SURFACE["ids"][env_id], gym.make(env_id).unwrapped.system
    assert then["config"].items() <= system.config.model_dump(mode="json").items()
    assert set(then["metrics"]) <= {*system.info_keys(), *system.ratios}
    assert list(system.State._fields[: len(then["state"])]) == then["state"]
    assert list(system.Decision._fields) == then["decision"]
    for name, parameters in then["policies"].items():
        assert set(parameters) <= set(catalogue(env_id).policies[name].Params.model_fields)


def test_the_examples_in_its_docs_run(tmp_path):
    """Unchanged but for the length of the README's training. Later pages go on from earlier ones' imports."""
    pages = json.loads((THEN / "examples.json").read_text())
    (tmp_path / "my_system.py").write_text("\n".join(pages.pop("extending.md")), "utf-8")
    (tmp_path / "tmy3.csv").write_text(
        "time,ghi\n" + "".join(f"{3600 * hour},{20 * hour}\n" for hour in range(30))
    )
    code = "\n".join(["import my_system", *(block for blocks in pages.values() for block in blocks)])
    code = re.sub(r"\.learn\(1_500_000\)", ".learn(4096)", code)
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
