"""The learning curve, as a table and a picture."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from mec_agents.card import Card
from mec_agents.storage import replace_file

_REFERENCE_STYLES = {"paper": ("#d55e00", "--"), "best": ("#009e73", "-."), "control": ("#555555", ":")}


class Point(NamedTuple):
    steps: int
    seconds: float
    phase: str  # "start", "imitation", "search" or "reinforcement"
    mean_reward: float


def write_table(folder: Path, card: Card, points: Sequence[Point]) -> None:
    rows = [(*Point._fields, *card.references), *((*point, *card.references.values()) for point in points)]
    replace_file(folder / "curve.csv", "".join(",".join(map(str, row)) + "\n" for row in rows).encode())


def write_picture(folder: Path, card: Card, points: Sequence[Point]) -> None:
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes, rewards = figure.subplots(), [point.mean_reward for point in points]
    axes.plot(
        [point.steps for point in points], rewards, "o-", color="#0072b2", markersize=3, label=card.agent
    )
    for name, reward in card.references.items():
        colour, dashes = _REFERENCE_STYLES[name]
        axes.axhline(reward, color=colour, linestyle=dashes, label=name)
    if imitated := [point.steps for point in points if point.phase == "imitation"]:
        axes.axvspan(0, imitated[-1], color="0.92", zorder=0, label="imitating best")
    # An untrained network can be so bad that it would flatten all the rest.
    shown = [*(rewards[1:] or rewards), *card.references.values()]
    margin = 0.15 * (max(shown) - min(shown)) or 0.01
    axes.set(ylim=(min(shown) - margin, max(shown) + margin), title=card.env_id, xlabel="environment steps")
    axes.set_ylabel(f"mean reward on {card.validation_episodes} validation seeds")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=120)
    replace_file(folder / "curve.png", picture.getvalue())
