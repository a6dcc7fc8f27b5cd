"""One training run: imitate, reinforce, evaluate, and keep the folder whole."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from mec_agents.card import Card
from mec_agents.choosing import discrete_twin
from mec_agents.loading import policy_of
from mec_agents.steering import Steering
from mec_agents.storage import CHECKPOINT, WEIGHTS, read_tensors, write_card, write_tensors
from mec_agents.training.board import Board
from mec_agents.training.choices import LEARNERS
from mec_agents.training.choices.base import ChoiceLearner
from mec_agents.training.curve import Point, write_picture, write_table
from mec_agents.training.imitation import Imitation
from mec_agents.training.learners import Learner
from mec_agents.training.recipes import Recipe
from mec_agents.training.search import Search, bend
from mec_agents.training.validation import search_control, validator
from mec_baselines.catalogue import build, catalogue
from mec_gym.core.jit import Array
from mec_gym.core.system import System

_EVALUATIONS = 16
_CRITIC_FIRST = 0.05  # of reinforcement after imitation: the actor waits while the critic catches up


def _arrays(tensors: Mapping[str, torch.Tensor]) -> dict[str, Array]:
    return {name: tensor.detach().numpy() for name, tensor in tensors.items()}


class Run:
    def __init__(self, system: System[Any], card: Card, recipe: Recipe, folder: Path, board: Board) -> None:
        self._board = board
        self._system, self._card, self._recipe, self._folder = system, card, recipe, folder
        tensors, notes = (
            read_tensors(folder / CHECKPOINT, card) if (folder / CHECKPOINT).exists() else ({}, {})
        )
        self._points = [Point(*point) for point in notes.get("points", [])]
        self._steps: int = notes.get("steps", 0)
        self._imitation_steps: int = notes.get("imitation_steps", round(recipe.imitation * card.steps))
        self._started_s: float = time.monotonic() - notes.get("seconds", 0.0)
        # A resumed run must not meet the worlds that it has already seen.
        self._seeds = np.random.SeedSequence([card.seed, self._steps]).generate_state(2).tolist()
        self._learner: Learner | ChoiceLearner
        if card.agent in LEARNERS:
            self._played = discrete_twin(system)
            self._learner = LEARNERS[card.agent](self._played, recipe, self._seeds[0])
        else:
            self._played, self._learner = system, Learner(system, card.agent, recipe, self._seeds[0])
        self._score = validator(self._played, card.validation_episodes)
        self._imitation: Imitation | None = None
        self._search: Search | None = None
        if tensors:
            self._learner.restore({name: torch.from_numpy(value) for name, value in tensors.items()})
        if not (tensors and (folder / WEIGHTS).exists()):
            card.control = [0.0] * len(Steering(system).names) if card.agent == "guided" else None
            write_card(folder, card)
            self._save_weights(None)
        self._best: float | None = read_tensors(folder / WEIGHTS, card)[1]["mean_reward"]

    def finish(self, show_progress: bool) -> None:
        self._console = Console(stderr=True, quiet=not show_progress, highlight=False, markup=False)
        columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
        budget = self._card.steps
        interval = max(
            budget // _EVALUATIONS, 2 * self._card.validation_episodes * self._system.episode_steps
        )
        with Progress(
            *columns, console=self._console, transient=True, disable=not self._console.is_terminal
        ) as bar:
            task = bar.add_task(self._card.agent, total=budget, completed=self._steps)
            if not self._points:
                self._measure_references()
                self._evaluate("start")
            try:
                while self._steps < budget:
                    phase = self._advance()
                    bar.update(task, completed=self._steps, description=phase)
                    end = self._imitation_steps if phase == "imitation" else budget
                    if self._steps >= min(self._points[-1].steps + interval, end, budget):
                        self._evaluate(phase)
            except KeyboardInterrupt:
                self._save_progress()
                raise

    def _advance(self) -> str:
        """Take a short stretch of steps, and name its phase."""
        if self._steps < self._imitation_steps:
            if self._imitation is None:
                self._imitation = Imitation(self._system, self._learner.actor, self._recipe, self._seeds[1])
            self._steps += self._imitation.step(self._steps / self._imitation_steps)
            return "imitation"
        self._imitation = None
        if self._recipe.searched_features:
            if self._search is None:
                actor: Any = self._learner.actor
                self._search = Search(self._system, actor, self._recipe, self._card.seed)
            self._steps += self._search.step(self._steps)
            return "search"
        progress = (self._steps - self._imitation_steps) / (self._card.steps - self._imitation_steps)
        waiting = self._imitation_steps > 0 and progress < _CRITIC_FIRST
        self._learner.rate = 0.0 if waiting else 1.0 - 0.9 * progress
        self._steps += self._learner.learn()
        self._board.write(self._steps, "train", self._learner.measures)
        return "reinforcement"

    def _measure_references(self) -> None:
        system, card = self._system, self._card
        score = validator(system, card.validation_episodes)
        card.references = {
            name: score(build(name, system, 0, {})) for name in catalogue(system.env_id).aliases
        }
        if card.agent == "guided":
            card.control, card.references["control"] = search_control(system, score)
            actor: Any = self._learner.actor
            bend(actor, system, self._recipe.bent_on)
            head = actor.device_out  # the network starts as its control
            head.weight.data.zero_()
            head.bias.data.copy_(torch.tensor(card.control))
        scores = ", ".join(f"{name} {reward:.4f}" for name, reward in card.references.items())
        self._console.print(
            f"Mean reward on {card.validation_episodes} validation seeds: {scores}", soft_wrap=True
        )

    def _evaluate(self, phase: str) -> None:
        reward = self._score(policy_of(self._card, _arrays(self._learner.actor.state_dict()), self._played))
        self._points.append(Point(self._steps, self._seconds(), phase, reward))
        kept = self._best is None or reward > self._best
        if kept:
            self._best = reward
            self._save_weights(reward)
        self._save_progress()
        self._board.write(self._steps, "validation", {"mean_reward": reward, **self._card.references})
        line = f"{self._steps:>11,} steps {self._seconds():6.0f} s  {phase:<13} {reward:9.4f}"
        self._console.print(line + ("  kept" if kept else ""))

    def _seconds(self) -> float:
        return round(time.monotonic() - self._started_s, 1)

    def _save_weights(self, reward: float | None) -> None:
        notes = {"steps": self._steps, "mean_reward": reward}
        write_tensors(self._folder / WEIGHTS, self._card, _arrays(self._learner.actor.state_dict()), notes)

    def _save_progress(self) -> None:
        card, folder = self._card, self._folder
        card.steps_done, card.seconds = self._steps, self._seconds()
        write_card(folder, card)
        notes = {
            "steps": self._steps,
            "imitation_steps": self._imitation_steps,
            "seconds": card.seconds,
            "points": self._points,
        }
        write_tensors(folder / CHECKPOINT, card, _arrays(self._learner.snapshot()), notes)
        write_table(folder, card, self._points)
        write_picture(folder, card, self._points)
