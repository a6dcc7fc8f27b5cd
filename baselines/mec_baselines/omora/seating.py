"""Exact association of the active devices."""

import numpy as np

from mec_baselines.assignment import assign
from mec_gym.core.jit import Array, kernel


@kernel
def seat(cost: Array, active: Array, capacity: int, server: Array) -> None:
    """Fill `server` at the least total cost, with -1 for inactive devices."""
    present = np.flatnonzero(active)
    rows = np.empty((len(present), cost.shape[1]))
    for k, m in np.ndindex(rows.shape):
        rows[k, m] = cost[present[k], m]
    server[:] = -1
    for k, m in enumerate(assign(rows, capacity)):
        server[present[k]] = m
