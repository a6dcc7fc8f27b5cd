"""Seating devices at servers from scores."""

import math

import numpy as np

from mec_gym.core.jit import Array, kernel

NEVER = -math.inf


@kernel
def associate(scores: Array, capacity: int, server: Array) -> None:
    """Take pairs from the highest score down, ties to the lower device and then the lower server.

    A pair is made if the device is free and the server has room. `server` gets -1 for a device left over.
    """
    devices, servers = scores.shape
    room = np.full(servers, capacity)
    best = np.empty(devices)  # a free device's highest score among servers with room, which `server` names
    for u in range(devices):
        best[u], server[u] = _favourite(scores, u, room)
    while True:
        chosen, top = -1, NEVER
        for u in range(devices):
            if best[u] > top:
                chosen, top = u, best[u]
        if chosen < 0:
            return
        best[chosen] = NEVER
        m = server[chosen]
        room[m] -= 1
        if room[m] == 0:
            for u in range(devices):
                if server[u] == m and best[u] > NEVER:
                    best[u], server[u] = _favourite(scores, u, room)


@kernel
def _favourite(scores: Array, u: int, room: Array) -> tuple[float, int]:
    top, server = NEVER, -1
    for m in range(len(room)):
        score = scores[u, m] if room[m] > 0 else NEVER
        if score > top:
            top, server = score, m
    return top, server
