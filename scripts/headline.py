"""Scores the shipped agents on every id. Prints the table of docs/training.md and draws the README's picture."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import mec_bench
import mec_gym
from mec_agents.catalogue import shipped
from mec_bench.analysis.statistics import Estimate, Floats, estimate

EPISODES, SEED = 100, 10_000
PICTURE = Path(__file__).parents[1] / "docs" / "figures" / "headline.png"
COLOURS = {"best": "#009e73", "ppo": "#0072b2", "guided-control": "#8c8c8c", "guided": "#cc79a7"}


def play(env_id: str) -> dict[str, Floats]:
    """Each policy's mean reward, by seed."""
    policies = ["paper", "best", *shipped(env_id)]
    episodes = mec_bench.compare(env_id, policies, episodes=EPISODES, seed=SEED).episodes
    return {name: episodes[episodes.policy == name].mean_reward.to_numpy() for name in policies}


def gain(ours: Floats, theirs: Floats) -> Estimate:
    """The paired difference, in percent of the size of their mean reward."""
    scale = 100 / abs(theirs.mean())
    residue = ours - theirs - (ours - theirs).mean() * theirs / theirs.mean()  # linearises the ratio
    return estimate(scale * ((ours - theirs).mean() + residue))


def cell(found: Any) -> str:
    digits = 1 if abs(found["mean"]) >= 2 else 2 if abs(found["mean"]) >= 0.2 else 3
    return f"{found['mean']:+.{digits}f}% [{found['low']:.{digits}f}, {found['high']:.{digits}f}]"


def rows(env_id: str, rewards: dict[str, Floats]) -> list[str]:
    lines = []
    for name, ours in rewards.items():
        against = {
            "paper": name != "paper",
            "best": name not in ("paper", "best"),
            "guided-control": name == "guided",
        }
        gains = [cell(gain(ours, rewards[other])) if shown else "" for other, shown in against.items()]
        lines.append("| " + " | ".join([env_id, f"`{name}`", f"{ours.mean():.4f}", *gains]) + " |")
    return lines


def draw(played: dict[str, dict[str, Floats]]) -> None:
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    for axes, (env_id, rewards) in zip(
        figure.subplots(2, 3, sharex=True, sharey=True).flat, played.items(), strict=True
    ):
        for place, name in enumerate(COLOURS):
            if name not in rewards:
                continue
            found: Any = gain(rewards[name], rewards["paper"])
            axes.barh(place, found["mean"], color=COLOURS[name])
            axes.plot([found["low"], found["high"]], [place, place], color="black", linewidth=1.2)
            end = max(found["high"], 0), place
            axes.annotate(f"{found['mean']:+.1f}%", end, (4, 0), textcoords="offset points", va="center")
        axes.axvline(0, color="black", linewidth=0.8)
        axes.set_yticks(range(len(COLOURS)), list(COLOURS))
        axes.set(xlim=(-4, 75), ylim=(len(COLOURS) - 0.4, -0.6), xticks=[])
        axes.set_title(env_id, loc="left", fontsize=11)
        axes.tick_params(left=False)
        axes.spines[:].set_visible(False)
    figure.suptitle(f"Gain in reward over the paper's algorithm ({EPISODES} seeds, paired 95% intervals)")
    figure.savefig(PICTURE, dpi=110)


def main() -> None:
    played = {env_id: play(env_id) for env_id in mec_gym.env_ids()}
    for env_id, rewards in played.items():
        print(*rows(env_id, rewards), sep="\n")
    draw(played)


if __name__ == "__main__":
    main()
