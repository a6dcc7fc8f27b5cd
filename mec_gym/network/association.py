"""Seating devices at servers from scores."""

import math
from typing import TypeAlias

import numpy as np

from mec_gym.core.jit import Array, kernel, lean_kernel

NEVER = -math.inf
Seating: TypeAlias = tuple[Array, Array, Array, Array, Array]


@kernel
def seating(devices: int, servers: int) -> Seating:
    """The arrays that `associate` works in: its scores, its result, and three more."""
    scores, server = np.empty((devices, servers)), np.empty(devices, np.int64)
    seats, taken = np.empty((servers, devices), np.int64), np.empty(servers, np.int64)
    return scores, server, seats, taken, np.empty(servers)


@lean_kernel
def associate(capacity: int, scores: Array, server: Array, seats: Array, taken: Array, bar: Array) -> None:
    """Take pairs from the highest score down, ties to the lower device and then the lower server.

    A pair is made if the device is free and the server has room. `server` gets -1 for a device left over.

    Devices and servers rank pairs alike, so that is their only stable matching, and deferred acceptance finds it
    without sorting. A full server keeps its weakest device in its first seat, and `bar` is that one's score.
    """
    for m in range(len(bar)):
        taken[m], seats[m, 0], bar[m] = 0, -1, NEVER
    for newcomer in range(len(server)):
        u = newcomer
        while u >= 0:
            m = server[u] = _favourite(scores, u, seats, bar)
            if m < 0:
                break
            if taken[m] < capacity:
                seats[m, taken[m]], u = u, -1
                taken[m] += 1
            else:
                seats[m, 0], u = u, seats[m, 0]
            if taken[m] == capacity:
                bar[m] = _put_weakest_first(scores, m, seats, capacity)


@lean_kernel
def _favourite(scores: Array, u: int, seats: Array, bar: Array) -> int:
    """The device's best server among those that would take it."""
    top, server = NEVER, -1
    for m in range(len(bar)):
        welcome = (scores[u, m] > bar[m]) | ((scores[u, m] == bar[m]) & (u < seats[m, 0]))
        score = scores[u, m] if welcome else NEVER
        server, top = m if score > top else server, max(top, score)
    return server


@lean_kernel
def _put_weakest_first(scores: Array, m: int, seats: Array, capacity: int) -> float:
    place, weakest, lowest = 0, -1, math.inf
    for seat in range(capacity):
        u = seats[m, seat]
        weaker = (scores[u, m] < lowest) | ((scores[u, m] == lowest) & (u > weakest))
        place = seat if weaker else place
        weakest = u if weaker else weakest
        lowest = min(lowest, scores[u, m])
    seats[m, place], seats[m, 0] = seats[m, 0], weakest
    return lowest


@kernel
def score_of_link(gain: float) -> float:
    """A score between 0 and 1 that rises with the gain, however large or small that is."""
    return 0.5 + math.log(max(gain, 1e-300)) / 2000.0


@lean_kernel
def withdraw(leaver: int, scores: Array, server: Array, without: Array) -> None:
    """Fill `without` with what `associate` gives when a seated device stays away, from what it gave with it.

    The free seat goes to the best device that prefers it to its own, which frees another seat, and so on.
    """
    for u in range(len(server)):
        without[u] = server[u]
    free, without[leaver] = server[leaver], -1
    while free >= 0:
        mover, top = -1, NEVER
        for u in range(len(server)):
            score, held = scores[u, free], scores[u, without[u]] if without[u] >= 0 else NEVER
            if u != leaver and score > top and (score > held or (score == held and free < without[u])):
                mover, top = u, score
        if mover < 0:
            break
        free, without[mover] = without[mover], free
