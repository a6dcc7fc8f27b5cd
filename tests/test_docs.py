"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]

OPTIMUM_BY_CALCULUS = """
import gymnasium as gym, numpy as np, mec_bench, my_system
from gymnasium.utils.env_checker import check_env

env = gym.make("MEC-Jobs-v0", cycles=1e9, render_mode="rgb_array").unwrapped
check_env(env, skip_render_check=True)
env.reset(seed=0)
cpu_hz = (1 / 2e-28) ** (1 / 3)
reward = env.step(env.encode(my_system.Decision(np.full(4, cpu_hz))))[1]
assert np.isclose(reward, -4 * 1.5 * 1e9 / cpu_hz), reward
assert env.render().shape == (480, 800, 3)
print(len(mec_bench.compare("MEC-Jobs-v0", episodes=3).episodes))
"""


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def python(folder, *arguments):
    return subprocess.check_output([sys.executable, *arguments], cwd=folder, text=True)


def test_the_example_policy_runs_from_its_command(tmp_path):
    (tmp_path / "my_policy.py").write_text(blocks("docs/extending.md", "python")[0])
    command = shlex.split(blocks("docs/extending.md", "sh")[0])[1:]
    assert "ClearLocally" in python(tmp_path, "-m", "mec_bench", *command)


def test_the_example_system_runs_everywhere(tmp_path):
    (tmp_path / "my_system.py").write_text(blocks("docs/extending.md", "python")[1])
    assert python(tmp_path, "-c", OPTIMUM_BY_CALCULUS).split()[-1] == "3"


def test_the_environment_examples_run(tmp_path):
    assert python(tmp_path, "-c", "\n".join(blocks("docs/environments.md", "python"))).startswith("[")


def test_the_data_examples_run(tmp_path):
    last = "print(env.unwrapped.config.num_servers)"
    assert python(tmp_path, "-c", "\n".join([*blocks("docs/data.md", "python"), last])).split() == ["2"]


def test_the_training_examples_run(tmp_path):
    python(tmp_path, "-c", "\n".join(blocks("docs/training.md", "python")))
    assert (tmp_path / "mine.zip").exists()


def test_the_readme_example_runs_on_a_small_budget(tmp_path):
    code, cuts = re.subn(r"\.learn\([\d_]+\)", ".learn(500)", blocks("README.md", "python")[0])
    assert cuts == 1
    code = code.replace('"bound"}))', '"bound"}, episodes=2))')
    assert "mine" in python(tmp_path, "-c", code)


def test_ci_runs_the_readmes_test_command():
    assert blocks("README.md", "sh")[1].strip() in (ROOT / ".ci" / "run").read_text()


def anchors(page):
    text = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    return {
        re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in re.findall(r"(?m)^#+ (.*)", text)
    }


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / (path or page.name)
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in (ROOT / "docs").glob("*.md") if f"(docs/{page.name})" not in readme] == []
