"""From a batch of states to the rounds that the solvers take one at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mec_gym.core.jit import Array, Records, kernel
from mec_gym.hmaoa.offers import round_of
from mec_gym.hmaoa.state import TASK, State


def for_each_round(solve: Callable[..., float]) -> Callable[..., float]:
    """Make `solve(p, now, i, out, *settings)` a function of `(params, state, out, *settings)` for a batch.

    Round i writes into row i of `out`, and returns the most by which its answer may fall short, if it claims to
    be exact. The batch returns the largest of those.
    """
    one = kernel(solve)

    def loop(
        params: Records,
        tasks: Records,
        paths: Array,
        band_hz: Array,
        cpu_hz: Array,
        out: Array,
        settings: Any,
    ) -> float:
        p, gap = params[0], 0.0
        for i in range(len(tasks)):
            now = round_of(p, tasks[i], paths[i], band_hz[i], cpu_hz[i])
            gap = max(gap, one(p, now, i, out[i], *settings))
        return gap

    # Compiled code is cached by name, so each solver's loop needs its own.
    loop.__module__, loop.__qualname__ = solve.__module__, f"{solve.__qualname__}_each"
    compiled = kernel(loop)

    def run(params: Records, state: State, out: Array, *settings: Any) -> float:
        free = state.free_bandwidth_hz, state.free_cpu_hz
        return compiled(params, tasks_of(state), state.path, *free, out, settings)

    return run


def tasks_of(state: State) -> Records:
    tasks = np.empty(state.active.shape, TASK)
    for name in TASK.names or ():
        tasks[name] = getattr(state, name)
    return tasks
