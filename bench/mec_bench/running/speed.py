"""How fast the environments and policies are, as ratios to CartPole-v1 measured in the same rounds."""

import itertools
import math
import os
import sys
import time
from collections.abc import Callable, Mapping
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import gymnasium as gym

import mec_agents
from mec_bench.policies.actor import Actor
from mec_bench.policies.entrants import UnfitError, arguments_of, settings_of, single_env
from mec_bench.policies.lineup import line_up
from mec_bench.policies.seating import seat
from mec_bench.running.play import describe, one_thread
from mec_gym.core.system import System
from mec_gym.registry import make_system

_ROUNDS = 9
_ROUND_S = 0.02  # what one round of one measurement aims for
_BUDGET_S = 1.5  # after which a slow measurement sits out the remaining rounds
_ENVIRONMENTS = 256
_THREADED_ENVIRONMENTS = 2048
_MOST_ENTRIES = 4_000_000  # in one batch of observations, and in a pool of actions
_clock = (
    time.perf_counter if sys.platform == "win32" else time.process_time
)  # Windows counts CPU time coarsely


class _Work(NamedTuple):
    """A round's work, and how many steps or decisions it makes."""

    run: Callable[[], object]
    size: int
    clock: Callable[[], float] = _clock


def measure(env_id: str, config: Mapping[str, Any], policies: str | None = None) -> dict[str, Any]:
    """Each time is the best of several short rounds, in microseconds of CPU per step or decision.

    Threads are timed by the wall clock, so their ratio needs two idle cores.
    """
    system = make_system(env_id, **config)
    deciding, skipped = _decisions(system, policies)
    large = _large(system, config)
    with one_thread():
        stepping = {
            "cartpole": _stepping(gym.make("CartPole-v1")),
            "step": _stepping(single_env(system)),
            "batched": _batch_stepping(system),
        }
        if system.num_choices():
            stepping["discrete"] = _stepping(single_env(system, actions="discrete"))
        if find_spec("stable_baselines3"):
            stepping["vec_env"] = _vec_env_stepping(system)
        for threads in (1, 2) if (os.cpu_count() or 1) > 1 else ():
            work = _batch_stepping(system, _THREADED_ENVIRONMENTS, threads)
            stepping[f"threads_{threads}"] = work._replace(clock=time.perf_counter)
        stepping |= {"large": _batch_stepping(large)} if large else {}
        times = _best_times([*stepping.values(), *deciding.values()])
    step_us = dict(zip(stepping, times, strict=False))
    unit = step_us["cartpole"]

    def beside(name: str, other: str, ratio: str) -> dict[str, float] | None:
        return {"us": step_us[name], ratio: step_us[name] / step_us[other]} if name in step_us else None

    return {
        "env_id": system.env_id,
        "settings": {name: settings_of(system).get(name, config[name]) for name in config},
        "cartpole_us": unit,
        "step": {"us": step_us["step"], "times_cartpole": unit / step_us["step"]},
        "batched": {
            "num_envs": _batch_size(system),
            "us": step_us["batched"],
            "times_cartpole": unit / step_us["batched"],
        },
        "discrete": beside("discrete", "cartpole", "cartpole_steps"),
        "vec_env": beside("vec_env", "batched", "times_batched_cost"),
        "two_threads": {
            "num_envs": _batch_size(system, _THREADED_ENVIRONMENTS),
            "us": step_us["threads_2"],
            "times_one_thread": step_us["threads_1"] / step_us["threads_2"],
        }
        if "threads_2" in step_us
        else None,
        "large": large
        and {
            "settings": dict(system.large),
            "us": step_us["large"],
            "times_batched_cost": step_us["large"] / step_us["batched"],
        },
        "policies": {
            label: {"us": us, "cartpole_steps": us / unit}
            for label, us in zip(deciding, times[len(stepping) :], strict=True)
        },
        "skipped": skipped,
    }


def _large(system: System[Any], config: Mapping[str, Any]) -> System[Any] | None:
    if not system.large or set(system.large) & set(config):
        return None
    try:
        return make_system(system.env_id, **config, **system.large)
    except ValueError:  # data files fix the size
        return None


def _best_times(works: list[_Work]) -> list[float]:
    """Rounds take turns, so that a change in the machine's pace meets every measurement alike."""
    best, spent = [math.inf] * len(works), [0.0] * len(works)
    for _ in range(_ROUNDS):
        for index, work in enumerate(works):
            if spent[index] < _BUDGET_S:
                took = _timed(work.run, work.clock)
                spent[index] += took
                best[index] = min(best[index], 1e6 * took / work.size)
    return best


def _timed(run: Callable[[], object], clock: Callable[[], float] = _clock) -> float:
    start = clock()
    run()
    return max(clock() - start, 1e-9)


def _repeated(once: Callable[[], object], each: int = 1) -> _Work:
    """Enough calls to fill a round. The first one compiles, and is not timed."""
    calls = 1

    def run() -> None:
        for _ in range(calls):
            once()

    run()
    while _timed(run) < _ROUND_S / 2:
        calls *= 2
    return _Work(run, calls * each)


def _actions(space: Any, most: int) -> Callable[[], Any]:
    """Random actions, drawn beforehand."""
    space.seed(0)
    count = min(most, max(2, _MOST_ENTRIES // math.prod(space.shape)))
    return itertools.cycle([space.sample() for _ in range(count)]).__next__


def _stepping(env: Any) -> _Work:
    action = _actions(env.action_space, 1024)
    env.reset(seed=0)

    def step() -> None:
        _, _, terminated, truncated, _ = env.step(action())
        if terminated or truncated:
            env.reset()

    return _repeated(step)


def _batch_size(system: System[Any], most: int = _ENVIRONMENTS) -> int:
    return min(most, max(1, _MOST_ENTRIES // system.layout.rows.size))


def _batch_stepping(system: System[Any], most: int = _ENVIRONMENTS, threads: int = 1) -> _Work:
    env = gym.make_vec(system.env_id, _batch_size(system, most), num_threads=threads, **arguments_of(system))
    action = _actions(env.action_space, 16)
    env.reset(seed=0)
    return _repeated(lambda: env.step(action()), env.num_envs)


def _vec_env_stepping(system: System[Any]) -> _Work:
    env = mec_agents.make_vec_env(system.env_id, _batch_size(system), 0, **arguments_of(system))
    action = _actions(gym.vector.utils.batch_space(env.action_space, env.num_envs), 16)
    env.reset()
    return _repeated(lambda: env.step(action()), env.num_envs)


def _decisions(system: System[Any], policies: str | None) -> tuple[dict[str, _Work], dict[str, str]]:
    works, skipped = {}, {}
    for entrant in line_up(system.env_id, policies or "all"):
        try:
            builder = entrant.prepare(system, {}).builder
        except UnfitError as error:
            if not entrant.optional:
                raise
            skipped[entrant.label] = str(error)
            continue
        if builder is None:
            raise ValueError(f"{entrant.label} takes no decisions, so there is nothing to time")
        try:
            with one_thread():
                works[entrant.label] = _deciding(*seat(builder.build, partial(single_env, system)))
        except Exception as error:
            raise ValueError(f"{entrant.label} failed: {describe(error)}") from None
    return works, skipped


def _deciding(env: Any, policy: Any) -> _Work:
    """One decision for each of some states from the policy's own episodes: at least three, if it is slow."""
    act = Actor(policy, env.action_space.shape)
    observation, _ = env.reset(seed=0)
    env.step(act(observation))  # compiles
    observation, _ = env.reset(seed=0)
    met: list[Any] = []
    start = _clock()
    while len(met) < 3 or (len(met) < 600 and _clock() - start < 10 * _ROUND_S):
        observation, _, _, truncated, _ = env.step(act(observation))
        met.append(observation)
        if truncated or len(met) % 150 == 0:
            observation, _ = env.reset()
    stride = max(1, min(int((_clock() - start) / _ROUND_S), len(met) // 16))
    states, predict = met[::stride], act.bare()
    return _Work(lambda: [predict(state) for state in states], len(states))
