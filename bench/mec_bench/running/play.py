"""Plays one block of episodes. This is all that a worker runs."""

import os
import random
import sys
import threading
import traceback
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from threadpoolctl import threadpool_limits

from mec_baselines.catalogue import bound_of
from mec_baselines.hindsight import NoBoundError
from mec_bench.policies.builders import Builder
from mec_bench.policies.identity import OUR_PACKAGES
from mec_bench.policies.seating import seat, watched
from mec_bench.results.store import Block, bin_edges
from mec_gym.core.jit import Array
from mec_gym.registry import make_system, system_of

_MOST_WARNINGS = 3
_ONE_AT_A_TIME = threading.Lock()  # global generators and warning filters are shared by a worker's threads


@dataclass(frozen=True)
class Job:
    """All that it takes to play a cell, data and weights included."""

    env_id: str
    arguments: dict[str, Any]  # of gym.make
    steps: int
    builder: Builder | None  # None for the bound
    batched: bool
    version: str


class Failure(NamedTuple):
    reason: str


def run_block(job: Job, seeds: range) -> Block | Failure:
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", UserWarning)
        warnings.simplefilter("default", RuntimeWarning)
        try:
            sums, curve = _play(job, seeds) if job.builder else _prove(job, seeds)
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
    ours = (*OUR_PACKAGES, "site-packages", "dist-packages")
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not set(ours) & set(frame.filename.split(os.sep))]
    place = f" ({os.path.basename(theirs[-1].filename)}, line {theirs[-1].lineno})" if theirs else ""
    line = f"{type(error).__name__}: {' '.join(str(error).split())[:500]}{place}"
    return ". ".join([line, *getattr(error, "__notes__", ())])


def _concerns_users(category: type[Warning]) -> bool:
    return not issubclass(category, DeprecationWarning | PendingDeprecationWarning | ResourceWarning)


def _play(job: Job, seeds: range) -> tuple[Array, Array]:
    """The reward and the info keys, summed over steps for each episode and over episodes for each bin."""
    options = {"max_episode_steps": job.steps, **job.arguments}
    if job.batched:
        make_env: Any = partial(gym.make_vec, job.env_id, len(seeds), **options)
    else:
        make_env = partial(gym.make, job.env_id, disable_env_checker=True, **options)
    env, policy = seat(partial(_build, job, seeds[0]), make_env)
    keys, edges = system_of(env).info_keys(), bin_edges(job.steps)
    sums, curve = np.zeros((1 + len(keys), len(seeds))), np.zeros((len(edges) - 1, 1 + len(keys)))
    with seeded(env, seeds[0]), one_thread():
        observation, _ = env.reset(seed=list(seeds) if job.batched else seeds[0])
        act = watched(policy, env)
        for index, length in enumerate(np.diff(edges)):
            in_bin = np.zeros_like(sums)
            for _ in range(length):
                observation, reward, _, _, info = env.step(act(observation))
                in_bin += np.array([reward, *map(info.get, keys)]).reshape(sums.shape)
            sums += in_bin
            curve[index] = in_bin.sum(axis=1)
    return sums.T, curve


def _prove(job: Job, seeds: range) -> tuple[Array, Array]:
    """As `_play`, for the bound: it has no other metric and no curve, and outside its proof no number."""
    system = make_system(job.env_id, **job.arguments)
    width = 1 + len(system.info_keys())
    sums = np.full((len(seeds), width), np.nan)
    try:
        with one_thread():
            sums[:, 0] = [job.steps * bound_of(system, seed, job.steps) for seed in seeds]
    except NoBoundError as reason:
        warnings.warn(f"there is no number, since {reason}", stacklevel=1)
    return sums, np.full((len(bin_edges(job.steps)) - 1, width), np.nan)


def _build(job: Job, seed: int, env: Any) -> Any:
    """A user's factory is called again if it imported something, which may draw numbers or need seeding."""
    assert job.builder
    for _ in range(2):
        modules = len(sys.modules)
        with seeded(env, seed, stream=2):
            policy = job.builder.build(env)
        if job.batched or len(sys.modules) == modules:
            break
    return policy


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
