"""Our policies for OMORA: price every pair at its own best CPU and power, then solve one assignment."""

import math

import numpy as np

from mec_baselines.omora.seating import seat
from mec_gym.core.jit import Array, Records, kernel
from mec_gym.omora.pricing import FLOOR_MARGIN, buy_rate
from mec_gym.omora.state import Decision

RATE_PRICE, MIGRATION_PRICE = range(2)
PRICE_REACH = 3.0  # an offset of 1 multiplies a price by e to this power


@kernel
def decide(
    params: Records,
    v: float,
    stops_at_backlog: bool,
    active: Array,
    queue: Array,
    gain: Array,
    last_server: Array,
    offsets: Array,
    out: Decision,
) -> None:
    p, shape = params[0], gain.shape[1:]
    cpu_hz, power_w, cost, short = (
        np.empty(shape),
        np.empty(shape),
        np.empty(shape),
        np.empty(shape, np.bool_),
    )
    for i in range(len(gain)):
        spread = 0.0
        for u in range(shape[0]):
            price = queue[i, u] * p.slot_s / v * math.exp(PRICE_REACH * offsets[i, u, RATE_PRICE])
            moving = p.cost_per_migration * math.exp(PRICE_REACH * offsets[i, u, MIGRATION_PRICE])
            floor = p.min_rate_bps * active[i, u]
            least, useful = floor * FLOOR_MARGIN, queue[i, u] / p.slot_s if stops_at_backlog else math.inf
            for m in range(shape[1]):
                cpu, power, rate = buy_rate(p, gain[i, u, m], price, least, max(useful, least))
                cpu_hz[u, m], power_w[u, m], short[u, m] = cpu, power, rate < floor
                cost[u, m] = p.capacitance * cpu**3 + p.amplifier * power - price * min(rate, useful)
                cost[u, m] += moving * (last_server[i, u] >= 0 and last_server[i, u] != m)
                spread += abs(cost[u, m])
        for u, m in np.ndindex(shape):
            cost[u, m] += 2.0 * spread * short[u, m]  # so as few devices as possible miss the floor
        seat(cost, active[i], p.server_capacity, out.server[i])
        for u in range(shape[0]):
            out.cpu_hz[i, u], out.power_w[i, u] = cpu_hz[u, out.server[i, u]], power_w[u, out.server[i, u]]
