"""Our policy for OORAA.

Interference dwarfs noise, so rate is nearly linear in the share and a band is best given whole to one device.
"""

import math

import numpy as np

from mec_baselines.assignment import pair_up
from mec_gym.core.jit import Array, Record, Records, kernel
from mec_gym.network.pricing import local_share
from mec_gym.ooraa.pricing import useful_cpu_hz, useful_power_w
from mec_gym.ooraa.rules import offload_bits
from mec_gym.ooraa.state import Decision

SPLIT, LOCAL_PRICE, OFFLOAD_PRICE = range(3)
PRICE_REACH = 3.0  # an offset of 1 multiplies a price by e to this power


@kernel
def _value_pair(p: Record, price: float, backlog_bits: float, gain: float) -> tuple[float, float]:
    """The best power with a whole band, sending no more than the backlog, and what the pair then costs."""
    power_w = useful_power_w(p, price, backlog_bits, gain, 1.0)
    return power_w, p.slot_s * power_w - price * offload_bits(p, gain, power_w, 1.0)


@kernel
def decide(
    params: Records,
    v: float,
    arrivals: Array,
    local_queue: Array,
    offload_queue: Array,
    gain: Array,
    offsets: Array,
    out: Decision,
) -> None:
    p = params[0]
    power_w, cost = np.empty(gain.shape[1:]), np.empty(gain.shape[1:])
    for i in range(len(gain)):
        for u in range(gain.shape[1]):
            local, offload = local_queue[i, u], offload_queue[i, u]
            split = local_share(arrivals[i, u], local, offload) + 2.0 * offsets[i, u, SPLIT]
            out.local_share[i, u] = min(max(split, 0.0), 1.0)
            price = local / v * math.exp(PRICE_REACH * offsets[i, u, LOCAL_PRICE])
            out.cpu_hz[i, u] = useful_cpu_hz(p, price, local)
            price = offload / v * math.exp(PRICE_REACH * offsets[i, u, OFFLOAD_PRICE])
            for m in range(gain.shape[2]):
                power_w[u, m], cost[u, m] = _value_pair(p, price, offload, gain[i, u, m])
        for u, m in enumerate(pair_up(cost)):
            if m >= 0 and power_w[u, m] > 0.0:
                out.server[i, u], out.power_w[i, u], out.bandwidth_share[i, u] = m, power_w[u, m], 1.0
