"""Algorithms 2 and 3 of the OORAA paper, and its four baselines. Numbers in brackets are its equations."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from mec_baselines.ooraa.bandwidth import share_band
from mec_gym.core.chance import below, shuffled, unit
from mec_gym.core.jit import Array, Record, Records, indices, kernel
from mec_gym.network.association import NEVER, associate, seating
from mec_gym.network.pricing import local_share, priced_cpu_hz, priced_power_w
from mec_gym.ooraa.rules import noise_w, offload_bits
from mec_gym.ooraa.state import Decision

# The paper iterates "until convergence", which Algorithm 2 does not guarantee.
MAX_ROUNDS = 20
SETTLED = 1e-6


class Variant(IntEnum):
    FULL = 0
    LOCAL = 1
    OFFLOAD = 2
    RANDOM_SPLIT = 3
    RANDOM_ASSOCIATION = 4


class Reading(NamedTuple):
    """What the paper leaves open. `PaperParams` describes each choice."""

    pair_power: bool
    whole_trial_share: bool
    scaled_start: bool
    keeps_best: bool


@kernel
def _random_start(
    p: Record, scaled: bool, stream: Record, active: Array, pair_share: Array, server: Array, share: Array
) -> None:
    """Line 8 of Algorithm 3: every pair draws a share; devices in random order take a server with room."""
    devices, servers = pair_share.shape
    for u, m in indices(pair_share.shape):
        pair_share[u, m] = unit(stream)
    room, open_servers, still_open = np.full(servers, p.server_capacity), np.arange(servers), servers
    total = np.zeros(servers)
    for u in shuffled(stream, devices):
        if active[u] and still_open:
            pick = below(stream, still_open)
            m = server[u] = open_servers[pick]
            total[m] += pair_share[u, m]
            room[m] -= 1
            if room[m] == 0:
                still_open -= 1
                open_servers[pick] = open_servers[still_open]
    for u in range(devices):
        if server[u] >= 0:
            share[u] = pair_share[u, server[u]] / (total[server[u]] if scaled else 1.0)


@kernel
def _best_power_w(p: Record, price: float, gain: float, share: float) -> float:
    """[31]."""
    return priced_power_w(p, price, share * p.bandwidth_hz, noise_w(p, share) / gain)


@kernel
def _power_pass(p: Record, price: Array, gain: Array, server: Array, share: Array, power_w: Array) -> float:
    """[31] for every device. Returns the objective of P3.4 over V."""
    objective = 0.0
    for u in range(len(price)):
        power_w[u] = 0.0
        if server[u] >= 0:
            link = gain[u, server[u]]
            power_w[u] = _best_power_w(p, price[u], link, share[u])
            objective += p.slot_s * power_w[u] - price[u] * offload_bits(p, link, power_w[u], share[u])
    return objective


@kernel
def _bandwidth_pass(
    p: Record, price: Array, gain: Array, server: Array, share: Array, power_w: Array
) -> None:
    """Algorithm 1 at every server."""
    members, weight, received_w = np.empty(len(price), np.int64), np.empty(len(price)), np.empty(len(price))
    for m in range(gain.shape[1]):
        count = 0
        for u in range(len(price)):
            if server[u] == m:
                members[count], weight[count], received_w[count] = u, price[u], gain[u, m] * power_w[u]
                count += 1
        if count:
            for k, part in enumerate(share_band(p, weight[:count], received_w[:count])):
                share[members[k]] = part


@kernel
def _association_pass(
    p: Record,
    reading: Reading,
    price: Array,
    pair_share: Array,
    gain: Array,
    server: Array,
    share: Array,
    power_w: Array,
) -> None:
    """Algorithm 2: seat pairs by the bits they would carry, if any [P3.4.4]."""
    work, pair_power_w = seating(gain.shape[0], gain.shape[1]), np.empty(gain.shape)
    bits, seats = work[:2]
    for u, m in indices(gain.shape):
        if m == server[u]:
            pair_share[u, m] = share[u]
        elif reading.whole_trial_share:
            pair_share[u, m] = 1.0
        part, link = pair_share[u, m], gain[u, m]
        pair_power_w[u, m] = _best_power_w(p, price[u], link, part) if reading.pair_power else power_w[u]
        carried = offload_bits(p, link, pair_power_w[u, m], part)
        bits[u, m] = carried if carried > 0.0 else NEVER
    associate(p.server_capacity, *work)
    for u in range(len(server)):
        server[u], share[u] = seats[u], 0.0
        if server[u] >= 0:
            share[u], power_w[u] = pair_share[u, server[u]], pair_power_w[u, server[u]]


@kernel
def _allocate_radio(
    p: Record,
    reading: Reading,
    moving: bool,
    price: Array,
    pair_share: Array,
    gain: Array,
    server: Array,
    share: Array,
    power_w: Array,
) -> None:
    """Lines 10 to 16 of Algorithm 3. Algorithm 2 can overfill a band, so band and power come last."""
    before = least = math.inf
    best_server, best_share, trial_w = server.copy(), share.copy(), np.empty(len(price))
    for _ in range(MAX_ROUNDS):
        objective = _power_pass(p, price, gain, server, share, power_w)
        if not reading.keeps_best and abs(objective - before) <= SETTLED * abs(objective):
            break
        before = objective
        _bandwidth_pass(p, price, gain, server, share, power_w)
        if reading.keeps_best:
            objective = _power_pass(p, price, gain, server, share, trial_w)
            if objective >= least - SETTLED * abs(objective):
                break
            least, best_server, best_share = objective, server.copy(), share.copy()
        if moving:
            _association_pass(p, reading, price, pair_share, gain, server, share, power_w)
    if reading.keeps_best:
        for u in range(len(price)):
            server[u], share[u] = best_server[u], best_share[u]
    else:
        _bandwidth_pass(p, price, gain, server, share, power_w)
    _power_pass(p, price, gain, server, share, power_w)


@kernel
def decide(
    params: Records,
    v: float,
    variant: int,
    reading: Reading,
    streams: Records,
    active: Array,
    arrivals: Array,
    local_queue: Array,
    offload_queue: Array,
    gain: Array,
    energy_per_bit: Array,
    out: Decision,
) -> None:
    p, pair_share = params[0], np.empty(gain.shape[1:])
    for i in range(len(gain)):
        for u in range(gain.shape[1]):
            if variant == Variant.RANDOM_SPLIT.value:
                out.local_share[i, u] = below(streams[i], 2)
            elif variant == Variant.LOCAL.value or variant == Variant.OFFLOAD.value:
                out.local_share[i, u] = variant == Variant.LOCAL.value
            else:
                out.local_share[i, u] = local_share(arrivals[i, u], local_queue[i, u], offload_queue[i, u])
            # The η term would keep the CPU of a device running even after it has left and has no work.
            if variant != Variant.OFFLOAD.value and (active[i, u] or local_queue[i, u] > 0.0):
                out.cpu_hz[i, u] = priced_cpu_hz(p, local_queue[i, u] / v + energy_per_bit[i])  # [25]
        if variant != Variant.LOCAL.value:
            server, share = out.server[i], out.bandwidth_share[i]
            _random_start(p, reading.scaled_start, streams[i], active[i], pair_share, server, share)
            price, moving = (
                offload_queue[i] / v + energy_per_bit[i],
                variant != Variant.RANDOM_ASSOCIATION.value,
            )
            _allocate_radio(p, reading, moving, price, pair_share, gain[i], server, share, out.power_w[i])
