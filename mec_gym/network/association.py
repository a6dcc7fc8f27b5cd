"""Seating devices at servers from scores."""

import math
from typing import TypeAlias

import numpy as np
from numba.extending import register_jitable

from mec_gym.core.jit import Array, Record, Records, kernel, lean_kernel, record
from mec_gym.network.short_loops import keep_loops_scalar

NEVER = -math.inf
# What a server keeps while seating. `bar` is the score of the device that it last `refused`; `tally` is the caller's.
HOST = record(taken="i8", refused="i8", bar="f8", tally="f8")
Seating: TypeAlias = tuple[Array, Array, Records, Array, Array]


@register_jitable  # type: ignore[untyped-decorator]
def seating(devices: int, servers: int) -> Seating:
    """The arrays that `associate` works in: its scores, its result, and three more."""
    scores, server = np.empty((devices, servers)), np.empty(devices, np.int64)
    seats, waiting = np.empty((servers, devices), np.int64), np.empty(devices, np.int64)
    return scores, server, np.empty(servers, HOST), seats, waiting


@lean_kernel
def associate(
    capacity: int, scores: Array, server: Array, hosts: Records, seats: Array, waiting: Array
) -> None:
    """Take pairs from the highest score down, ties to the lower device and then the lower server.

    A pair is made if the device is free and the server has room. `server` gets -1 for a device left over.

    Devices and servers rank pairs alike, so that is their only stable matching, and deferred acceptance finds it
    without sorting. Most devices find room at their favourite, so a first pass seats those without a branch.
    """
    keep_loops_scalar()
    for m in range(len(hosts)):
        hosts[m].taken, hosts[m].refused, hosts[m].bar = 0, -1, NEVER
    for u in range(len(server)):
        top, favourite = NEVER, -1
        for m in range(len(hosts)):
            favourite, top = m if scores[u, m] > top else favourite, max(top, scores[u, m])
        server[u] = favourite
    count = 0
    for u in range(len(server)):
        m = server[u]
        if m >= 0:
            taken = hosts[m].taken
            seats[m, taken] = waiting[count] = u
            hosts[m].taken, count = taken + (taken < capacity), count + (taken == capacity)
    for k in range(count):
        u = waiting[k]
        while u >= 0:
            m = server[u] = _next_favourite(scores, u, hosts)
            if m < 0:
                break
            if hosts[m].taken < capacity:
                seats[m, hosts[m].taken], u = u, -1
                hosts[m].taken += 1
            else:
                u = _refuse_weakest(scores, u, m, hosts[m], seats)


@lean_kernel
def _refuse_weakest(scores: Array, u: int, m: int, host: Record, seats: Array) -> int:
    """Device `u` comes to a full server. Returns the one that has to go, which may be itself."""
    keep_loops_scalar()
    lowest = scores[u, m]
    for seat in range(host.taken):
        other = seats[m, seat]
        weaker = (scores[other, m] < lowest) | ((scores[other, m] == lowest) & (other > u))
        swap = (other - u) * weaker
        seats[m, seat], u, lowest = other - swap, u + swap, min(lowest, scores[other, m])
    host.refused, host.bar = u, lowest
    return u


@lean_kernel
def _next_favourite(scores: Array, u: int, hosts: Records) -> int:
    """The device's best server among those that have not refused it, or a stronger device."""
    keep_loops_scalar()
    top, favourite = NEVER, -1
    for m in range(len(hosts)):
        welcome = (scores[u, m] > hosts[m].bar) | ((scores[u, m] == hosts[m].bar) & (u < hosts[m].refused))
        score = scores[u, m] if welcome else NEVER
        favourite, top = m if score > top else favourite, max(top, score)
    return favourite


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
