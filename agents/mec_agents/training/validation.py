"""Scoring a policy while training, on seeds apart from both training and the usual comparisons."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mec_agents.policy import ConstantSteering
from mec_agents.steering import Steering
from mec_baselines.policy import Policy
from mec_gym.core.batch import Batch
from mec_gym.core.system import System

FIRST_SEED = 2**40
_SEARCH_TRIALS = 90

Score = Callable[[Policy[Any]], float]


def validator(system: System[Any], episodes: int) -> Score:
    """A function from a policy to its mean reward per step."""
    batch = Batch(system, episodes)

    def score(policy: Policy[Any]) -> float:
        batch.reset(np.arange(episodes), range(FIRST_SEED, FIRST_SEED + episodes))
        total = 0.0
        for _ in range(system.episode_steps):
            batch.step(policy.offered(batch.observe()))
            total += batch.report[:, -1].mean()
        return total / system.episode_steps

    return score


def search_control(system: System[Any], score: Score) -> tuple[list[float], float]:
    """The best constant offsets, and their score: a compass search from zero, with a step that halves."""
    size = len(Steering(system).names)
    best, step = (0.0,) * size, 0.5
    scores = {best: score(ConstantSteering(system, best))}
    while step >= 1 / 128 and len(scores) < _SEARCH_TRIALS:
        start = best
        for move in step * np.vstack([np.eye(size), -np.eye(size)]):
            trial = tuple(np.clip(best + move, -1, 1).tolist())
            if trial not in scores:
                scores[trial] = score(ConstantSteering(system, trial))
            best = max(best, trial, key=scores.__getitem__)
        if best == start:
            step /= 2
    return list(best), scores[best]
