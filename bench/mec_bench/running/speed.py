"""How fast the environments and policies are, as ratios to CartPole-v1 measured in the same rounds."""

import itertools
import math
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import gymnasium as gym

from mec_bench.policies.entrants import UnfitError, single_env
from mec_bench.policies.lineup import line_up
from mec_bench.running.play import Actor, describe, one_thread
from mec_gym.core.system import System
from mec_gym.registry import make_system

_ROUNDS = 9
_ROUND_S = 0.02  # what one round of one measurement aims for
_BUDGET_S = 1.5  # after which a slow measurement sits out the remaining rounds
_ENVIRONMENTS = 256
_MOST_ENTRIES = 4_000_000  # in one batch of observations, and in a pool of actions
_clock = (
    time.perf_counter if sys.platform == "win32" else time.process_time
)  # Windows counts CPU time coarsely


class _Work(NamedTuple):
    """A round's work, and how many steps or decisions it makes."""

    run: Callable[[], object]
    size: int


def measure(env_id: str, config: Mapping[str, Any], policies: str | None = None) -> dict[str, Any]:
    """Each time is the best of several short rounds, in microseconds of CPU per step or decision."""
    system = make_system(env_id, **config)
    deciding, skipped = _decisions(system, policies)
    large = _large(system, config)
    with one_thread():
        stepping = {
            "cartpole": _stepping(gym.make("CartPole-v1")),
            "step": _stepping(single_env(system)),
            "batched": _batch_stepping(system),
        }
        stepping |= {"large": _batch_stepping(large)} if large else {}
        times = _best_times([*stepping.values(), *deciding.values()])
    step_us = dict(zip(stepping, times, strict=False))
    unit = step_us["cartpole"]
    return {
        "env_id": system.env_id,
        "settings": {name: system.config.model_dump(mode="json")[name] for name in config},
        "cartpole_us": unit,
        "step": {"us": step_us["step"], "times_cartpole": unit / step_us["step"]},
        "batched": {
            "num_envs": _batch_size(system),
            "us": step_us["batched"],
            "times_cartpole": unit / step_us["batched"],
        },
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
                took = _timed(work.run)
                spent[index] += took
                best[index] = min(best[index], 1e6 * took / work.size)
    return best


def _timed(run: Callable[[], object]) -> float:
    start = _clock()
    run()
    return max(_clock() - start, 1e-9)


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


def _batch_size(system: System[Any]) -> int:
    return min(_ENVIRONMENTS, max(1, _MOST_ENTRIES // system.layout.rows.size))


def _batch_stepping(system: System[Any]) -> _Work:
    env = gym.make_vec(system.env_id, _batch_size(system), **dict(system.config))
    action = _actions(env.action_space, 16)
    env.reset(seed=0)
    return _repeated(lambda: env.step(action()), env.num_envs)


def _decisions(system: System[Any], policies: str | None) -> tuple[dict[str, _Work], dict[str, str]]:
    works, skipped = {}, {}
    for entrant in line_up(system.env_id, policies or "all", agents=policies is not None)[0]:
        try:
            recipe = entrant.prepare(system, {}).recipe
        except UnfitError as error:
            if not entrant.optional:
                raise
            skipped[entrant.label] = str(error)
            continue
        try:
            with one_thread():
                env = single_env(system)
                works[entrant.label] = _deciding(recipe.build(env), env)
        except Exception as error:
            raise ValueError(f"{entrant.label} failed: {describe(error)}") from None
    return works, skipped


def _deciding(policy: Any, env: Any) -> _Work:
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
