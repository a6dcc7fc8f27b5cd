"""Plays one block of episodes. This is all that a worker runs."""

import inspect
import os
import random
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib import metadata
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from threadpoolctl import threadpool_limits

from mec_bench.policies.builders import Recipe
from mec_bench.results.store import Block, bin_edges
from mec_gym.core.jit import Array
from mec_gym.registry import system_of

_MOST_WARNINGS = 3
_ONE_AT_A_TIME = threading.Lock()  # global generators and warning filters are shared by a worker's threads


@dataclass(frozen=True)
class Job:
    """All that it takes to play a cell, data and weights included."""

    env_id: str
    config: Any
    steps: int
    recipe: Recipe
    batched: bool
    version: str


class Failure(NamedTuple):
    reason: str


def run_block(job: Job, seeds: range) -> Block | Failure:
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", UserWarning)
        warnings.simplefilter("default", RuntimeWarning)
        try:
            sums, curve = _play(job, seeds)
        except (Exception, SystemExit) as error:
            return Failure(describe(error))
    messages = dict.fromkeys(str(each.message) for each in caught if _concerns_users(each.category))
    return Block(sums, curve, tuple(messages)[:_MOST_WARNINGS])


def run_remotely(job: Job, seeds: range) -> Block | Failure:
    version = metadata.version("mec-gym")
    if version != job.version:
        return Failure(f"a worker has mec-gym {version}, and this run needs {job.version}")
    return run_block(job, seeds)


def describe(error: BaseException) -> str:
    """An error in one line, with the last place in the user's code."""
    ours = ("mec_gym", "mec_baselines", "mec_agents", "mec_bench", "site-packages")
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not set(ours) & set(frame.filename.split(os.sep))]
    place = f" ({os.path.basename(theirs[-1].filename)}, line {theirs[-1].lineno})" if theirs else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:500]}{place}"


def _concerns_users(category: type[Warning]) -> bool:
    return not issubclass(category, DeprecationWarning | PendingDeprecationWarning | ResourceWarning)


def _play(job: Job, seeds: range) -> tuple[Array, Array]:
    """The reward and the info keys, summed over steps for each episode and over episodes for each bin."""
    options = {"max_episode_steps": job.steps, **dict(job.config)}
    env: Any
    if job.batched:
        env = gym.make_vec(job.env_id, len(seeds), **options)
    else:
        env = gym.make(job.env_id, disable_env_checker=True, **options)
    keys, edges = system_of(env).info_keys(), bin_edges(job.steps)
    sums, curve = np.zeros((1 + len(keys), len(seeds))), np.zeros((len(edges) - 1, 1 + len(keys)))
    policy = _build(job, env, seeds[0])
    with seeded(env, seeds[0]), one_thread():
        observation, _ = env.reset(seed=list(seeds) if job.batched else seeds[0])
        act = Actor(policy, env.action_space.shape)
        for index, length in enumerate(np.diff(edges)):
            in_bin = np.zeros_like(sums)
            for _ in range(length):
                observation, reward, _, _, info = env.step(act(observation))
                in_bin += np.array([reward, *map(info.get, keys)]).reshape(sums.shape)
            sums += in_bin
            curve[index] = in_bin.sum(axis=1)
    return sums.T, curve


def _build(job: Job, env: Any, seed: int) -> Any:
    """A user's factory is called again if it imported something, which may draw numbers or need seeding."""
    for _ in range(2):
        modules = len(sys.modules)
        with seeded(env, seed, stream=2):
            policy = job.recipe.build(env)
        if job.batched or len(sys.modules) == modules:
            break
    return policy


class Actor:
    """Calls a policy through one episode, or one batch of them, and carries its state.

    A policy that refuses a single observation is given batches of one, as by `evaluate_policy`.
    """

    def __init__(self, policy: Any, action_shape: tuple[int, ...]) -> None:
        self._predict: Callable[..., Any] = policy.predict
        self._options = _options_of(self._predict)
        self._shape = action_shape
        self._state: Any = None
        self._started = False
        self._as_batch = False

    def __call__(self, observation: Array) -> Array:
        if self._started or observation.ndim > 1:
            return self._act(observation)
        try:
            return self._act(observation)
        except Exception as refusal:
            self._as_batch = True
            try:
                return self._act(observation)
            except Exception:
                raise refusal from None

    def bare(self) -> Callable[[Array], Any]:
        """`predict` with the least around it that it has been seen to accept, for timing."""
        return self._act if self._as_batch or self._state is not None else self._predict

    def _act(self, observation: Array) -> Array:
        starts = np.full(observation.shape[:-1] or 1, not self._started)
        offered = {"state": self._state, "episode_start": starts, "deterministic": True}
        answer = self._predict(
            observation[None] if self._as_batch else observation,
            **{name: offered[name] for name in self._options},
        )
        action, state = answer if isinstance(answer, tuple) and len(answer) == 2 else (answer, None)
        action = np.asarray(action)
        if action.shape not in (self._shape, (1, *self._shape)):
            raise ValueError(f"action has shape {action.shape}; expected {self._shape}")
        self._state, self._started = state, True
        return action.reshape(self._shape)


def _options_of(predict: Callable[..., Any]) -> list[str]:
    """Which of Stable-Baselines3's keyword arguments this `predict` takes."""
    standard = ["state", "episode_start", "deterministic"]
    try:
        parameters = inspect.signature(predict).parameters
    except (TypeError, ValueError):
        return standard
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    return [name for name in standard if takes_any or name in list(parameters)[1:]]


@contextmanager
def seeded(env: Any, seed: int, stream: int = 1) -> Iterator[None]:
    """Seed the shared generators that a user's policy may draw from, and put them back afterwards."""
    word = int(np.random.SeedSequence([seed, stream]).generate_state(1)[0])
    torch = sys.modules.get("torch")
    with ExitStack() as restore:
        restore.callback(random.setstate, random.getstate())
        restore.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        random.seed(word)
        np.random.seed(word)  # noqa: NPY002
        env.action_space.seed(word)
        if torch is not None:
            restore.callback(torch.set_rng_state, torch.get_rng_state())
            torch.default_generator.manual_seed(word)
        yield


@contextmanager
def one_thread() -> Iterator[None]:
    """Sums split over threads round differently, and workers would fight over the cores."""
    torch = sys.modules.get("torch")
    with ExitStack() as restore:
        if torch is not None:
            restore.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
        restore.enter_context(threadpool_limits(1))
        yield
