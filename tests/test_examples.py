"""The programs in examples/ and the recipes for users' own agents, on small budgets."""

import re
import runpy
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]
RECIPES = re.findall(r"```python\n(.*?)```", (ROOT / "docs/own-agent.md").read_text("utf-8"), re.DOTALL)


def test_the_dqn_runs_and_is_compared(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["dqn.py", "--id", "MEC-OMORA-v0", "--steps", "250", "--episodes", "1"])
    runpy.run_path(str(ROOT / "examples/dqn.py"), run_name="__main__")
    assert re.search(r"^dqn +-\d", capsys.readouterr().out, re.MULTILINE)


def test_the_notebook_runs_and_shows_a_table(tmp_path):
    notebook = nbformat.read(ROOT / "examples/tour.ipynb", 4)
    for cell in notebook.cells:
        cell.source = cell.source.replace("STEPS = 300_000", "STEPS = 500").replace(
            "EPISODES = 20", "EPISODES = 2"
        )
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [
        each.get("data", {}).get("text/html", "")
        for cell in notebook.cells
        for each in cell.get("outputs", ())
    ]
    assert any("<th>dqn</th>" in each and "share of bound" in each for each in shown)
    assert (tmp_path / "results/dqn/report.html").exists()


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs the recipe that holds a word, and gives its variables. A policy that fails is an error."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))

    def run(word):
        (recipe,) = (each for each in RECIPES if word in each)
        exec(recipe, names := {"__name__": "recipe"})
        return names

    return run


pytestmark = pytest.mark.filterwarnings("error::mec_bench.api.PolicyFailedWarning", "ignore:a zip runs code")


def test_stable_baselines3(run, capsys):
    run("VecNormalize")
    assert "The same reward as object on every seed: zip" in capsys.readouterr().out


def test_a_bare_network(run, capsys):
    run("Greedy")
    assert re.search(r"^mine +-\d", capsys.readouterr().out, re.MULTILINE)


def test_normalised_observations_are_those_of_training(run):
    names = run("obs_rms")
    env = names["env"]
    env.set_wrapper_attr("update_running_mean", False)
    seen, raw = env.reset(seed=0)[0], env.unwrapped.reset(seed=0)[0]
    expected = names["actor"](names["torch"].as_tensor(seen)).detach()
    np.testing.assert_allclose(names["Normalised"](names["actor"], env).predict(raw), expected, atol=1e-4)


def test_torchrl(run, capsys):
    assert run("torchrl")["rollout"]["action"].shape == (20, 4 * 7)
    assert "torch.Size([20, 10, 1])" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore:.*is set to None")
def test_minari_records_what_the_environment_replays(run):
    dataset = run("minari")["dataset"]
    env, episode = dataset.recover_environment(), dataset[1]
    env.reset(seed=1001)
    assert dataset.total_steps == 300
    np.testing.assert_array_equal([env.step(action)[1] for action in episode.actions], episode.rewards)
