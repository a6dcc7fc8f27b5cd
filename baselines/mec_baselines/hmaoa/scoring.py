"""What candidate sets of offloads would earn, for learners that try several before they act."""

from typing import Any

import numpy as np

from mec_baselines.hmaoa.rounds import for_each_round
from mec_gym.core.jit import Array, Record
from mec_gym.hmaoa.choices import allot, list_offloads
from mec_gym.hmaoa.offers import OFFER, Round, make_offer, worth
from mec_gym.hmaoa.rules import penalty
from mec_gym.hmaoa.system import Hmaoa
from mec_gym.registry import system_of


def score_choices(env: Any, observations: Any, candidates: Any) -> Array:
    """The reward that a step with `actions="discrete"` would give each candidate, to about 1e-4.

    `observations` (n, size) and `candidates` (n, K, vehicles; 0 or 1) give (n, K). For one observation, leave
    out n. `env` is any HMAOA environment, or its `system`; only its config is read.
    """
    system = env if isinstance(env, Hmaoa) else system_of(env)
    if not isinstance(system, Hmaoa):
        raise ValueError(f"score_choices needs an HMAOA environment, not {system.env_id}")
    batch, single = system.observation_batch(observations)
    given, count = np.asarray(candidates), system.config.num_devices
    leading = () if single else (len(batch),)
    if given.ndim < 2 or (*given.shape[:-2], given.shape[-1]) != (*leading, count):
        expected = ", ".join(map(str, (*leading, "K", count)))
        raise ValueError(f"candidates have shape {given.shape}; expected ({expected})")
    choices = np.ascontiguousarray(given == 1).reshape(len(batch), *given.shape[-2:])
    if not np.array_equal(choices.reshape(given.shape), given):
        raise ValueError("a candidate's choices must be 0 or 1")
    state, scores = system.make_state(system.layout.read(batch)), np.zeros(choices.shape[:2])
    _score(system.params, state, scores, choices, system.online)
    return scores[0] if single else scores


@for_each_round
def _score(p: Record, now: Round, i: int, scores: Array, choices: Array, online: bool) -> float:
    count = len(now.tasks)
    listed, cpu_hz = np.empty(count, np.int64), np.empty(count)
    # Row s has the offers for sets of s tasks. Each is made when first needed.
    offers, made = np.empty((count + 1, count), OFFER), np.zeros((count + 1, count), np.bool_)
    for k in range(len(scores)):
        size = list_offloads(now.tasks, choices[i, k], listed)
        for u in listed[:size]:
            if not made[size, u]:
                make_offer(p, now, u, size, offers[size, u])
                made[size, u] = True
        allot(p, now, offers[size], listed[:size], online, cpu_hz)
        for u in range(count):
            if cpu_hz[u] > 0.0:
                scores[k] += worth(offers[size, u], cpu_hz[u])
            elif now.tasks[u].active:
                scores[k] -= penalty(p, now.tasks[u])
    return 0.0
