"""Seating devices at servers from scores."""

import math

import numpy as np

from mec_gym.core.jit import Array, kernel, lean_kernel

NEVER = -math.inf


@kernel
def seating(devices: int, servers: int) -> tuple[Array, Array, Array, Array]:
    """The arrays that `associate` works in: its scores, its result, and two more."""
    return np.empty((devices, servers)), np.empty(devices, np.int64), np.empty(devices), np.empty(servers)


@lean_kernel
def associate(capacity: int, scores: Array, server: Array, best: Array, room: Array) -> None:
    """Take pairs from the highest score down, ties to the lower device and then the lower server.

    A pair is made if the device is free and the server has room. `server` gets -1 for a device left over.
    Until a device is seated, `best` is its highest score among servers with room, and `server` names that one.
    """
    devices, servers = scores.shape
    for m in range(servers):
        room[m] = capacity
    for u in range(devices):
        best[u], server[u] = _favourite(scores, u, room)
    while True:
        chosen, top = -1, NEVER
        for u in range(devices):
            chosen, top = u if best[u] > top else chosen, max(top, best[u])
        if chosen < 0:
            return
        best[chosen] = NEVER
        m = server[chosen]
        room[m] -= 1
        if room[m] == 0:
            for u in range(devices):
                if server[u] == m and best[u] > NEVER:
                    best[u], server[u] = _favourite(scores, u, room)


@lean_kernel
def _favourite(scores: Array, u: int, room: Array) -> tuple[float, int]:
    top, server = NEVER, -1
    for m in range(len(room)):
        score = scores[u, m] if room[m] > 0 else NEVER
        server, top = m if score > top else server, max(top, score)
    return top, server
