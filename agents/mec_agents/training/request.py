"""`train`: checks the request, describes it on a card, and hands it to a run."""

import json
import os
import platform
import shlex
from collections.abc import Mapping
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch

from mec_agents.card import CARD, Card, read_card
from mec_agents.choosing import CHOOSERS
from mec_agents.steering import Steering
from mec_agents.storage import CHECKPOINT, WEIGHTS, is_partial
from mec_agents.training.board import Board
from mec_agents.training.recipes import Recipe, recipe
from mec_agents.training.run import Run
from mec_gym.core.parameters import check_whole
from mec_gym.core.system import System
from mec_gym.registry import make_system

MAX_OBSERVATION = 20_000  # entries; shared weights trained on a small instance run on any
_ENTRIES_AT_ONCE = 250_000  # in one batch of observations


def train(
    env_id: str,
    *,
    out: str | os.PathLike[str],
    agent: str = "ppo",
    steps: int | None = None,
    seed: int = 0,
    config: Mapping[str, Any] | None = None,
    resume: bool = False,
    progress: bool = False,
    tensorboard: str | os.PathLike[str] | None = None,
) -> Path:
    """Train an agent into the folder `out`, and return it. The folder holds a loadable agent all along.

    `steps` defaults to the id's own budget, or on `resume` to the run's. Training uses one core, and the same
    arguments give the same weights on one machine. `tensorboard` is a folder for this run's losses and scores.
    """
    system, folder = make_system(env_id, **config or {}), Path(out)
    if "actions" in (config or {}):
        raise ValueError(
            f"actions cannot be set here: {', '.join(CHOOSERS)} act by choices, and the others do not"
        )
    board = Board(None if tensorboard is None else Path(tensorboard))
    settings = _fit(recipe(system.env_id, agent), system)
    if agent == "guided":
        Steering(system)
    budget = settings.steps if steps is None else check_whole("steps", steps, 1)
    card = _describe(system, agent, settings, budget, check_whole("seed", seed, 0))
    if _holds_work(folder):
        if not (folder / CARD).exists():
            raise ValueError(f"{folder} is not empty: choose another folder")
        if not (folder / CHECKPOINT).exists():
            raise ValueError(
                f"{folder} holds an agent but no {CHECKPOINT}, so its training cannot go on: choose another folder"
            )
        if not resume:
            raise ValueError(f"{folder} is not empty: add --resume to go on, or choose another folder")
        card = _continued(read_card(folder), card, folder, steps)
        settings = Recipe(**card.settings, steps=card.steps, network=card.network)
    elif resume and (folder / CARD).exists():
        card.steps = _continued(read_card(folder), card, folder, steps).steps
    card.command = _command(card, config or {})
    folder.mkdir(parents=True, exist_ok=True)
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # sums must not depend on the number of cores
    try:
        Run(system, card, settings, folder, board).finish(progress)
    finally:
        board.close()
        torch.set_num_threads(threads)
    return folder


def _holds_work(folder: Path) -> bool:
    """False for an empty folder, and for what a run leaves if it fails before its first checkpoint."""
    if not folder.is_dir():
        return folder.exists()
    names = {path.name for path in folder.iterdir() if not is_partial(path)}
    if CARD in names and names <= {CARD, WEIGHTS}:
        return read_card(folder).steps_done > 0
    return bool(names)


def _fit(settings: Recipe, system: System[Any]) -> Recipe:
    """A large instance gets fewer environments and smaller batches, to bound memory, and no larger one beside it."""
    size = system.layout.rows.size
    if size > MAX_OBSERVATION:
        raise ValueError(
            f"observations have {size:,} entries and training takes at most {MAX_OBSERVATION:,}: "
            "train on a smaller instance, as all agents but the flat ones play at any number of devices"
        )
    if getattr(system.config, "servers", None) is not None or system.config.num_devices > 20:
        settings = replace(settings, larger=())
    most = 1 << (_ENTRIES_AT_ONCE // size).bit_length() - 1
    settings = replace(settings, num_envs=min(settings.num_envs, most))
    per_device = settings.rewards != "team"  # then a batch holds devices' rows, whatever their number
    return settings if per_device else replace(settings, batch_size=min(settings.batch_size, most))


def _describe(system: System[Any], agent: str, settings: Recipe, steps: int, seed: int) -> Card:
    packages = ("mec-gym", "gymnasium", "numba", "numpy", "stable-baselines3", "torch")
    return Card(
        env_id=system.env_id,
        agent=agent,
        network=settings.network,
        command="",
        seed=seed,
        steps=steps,
        config=system.config.model_dump(mode="json"),
        versions={"python": platform.python_version(), **{name: version(name) for name in packages}},
        settings={
            name: value for name, value in asdict(settings).items() if name not in ("steps", "network")
        },
        validation_episodes=min(max(steps // (16 * system.episode_steps), 2), 32),
    )


def _continued(stored: Card, asked: Card, folder: Path, steps: int | None) -> Card:
    was, now = ({"id": c.env_id, "agent": c.agent, "seed": c.seed} | c.config for c in (stored, asked))
    was = make_system(asked.env_id).config.model_dump(mode="json") | was  # for parameters newer than the card
    for name, value in now.items():
        if was.get(name) != value:
            raise ValueError(
                f"{folder} was trained with {name}={was.get(name)}, so it cannot resume with {value}"
            )
    stored.steps = steps or stored.steps
    return stored


def _command(card: Card, given: Mapping[str, Any]) -> str:
    words = [
        "mec-gym",
        "train",
        card.env_id,
        "--agent",
        card.agent,
        "--steps",
        str(card.steps),
        "--seed",
        str(card.seed),
    ]
    for name in given:
        words += ["--set", f"{name}={json.dumps(card.config[name])}"]
    return shlex.join([*words, "--out", "DIR"])
