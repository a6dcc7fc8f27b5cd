"""The papers' Algorithm 1: alternate between the radio (Algorithm 2) and the shares (SP1).

Numbers in brackets, here and in the modules that this one calls, are equations of Chang, Liu, Guo and Sheng,
"Dynamic Resource Allocation and Computation Offloading for IoT Fog Computing System".
"""

import math
from enum import IntEnum

import numpy as np

from mec_baselines.harvest.arrays import copy_into
from mec_baselines.harvest.player import PLAYER
from mec_baselines.harvest.power import best_level_w, upload_cost
from mec_baselines.harvest.shares import GAME, choose_shares
from mec_baselines.harvest.subcarriers import assign_by_priority, best_counts, priority_order
from mec_gym.core.chance import below, shuffled
from mec_gym.core.jit import Array, Record, Records, kernel
from mec_gym.harvest.slot import describe, fill_floors, fill_to, gather, link_at
from mec_gym.harvest.state import Decision, State, timeless
from mec_gym.harvest.system import FogEH

MAX_ROUNDS = 50
_PATIENCE = 3  # rounds without a lower objective, which is how a cycle shows
_SETTLED = 1e-3  # no share moves further than this in a round


class Variant(IntEnum):
    FULL = 0
    EQUAL_SUBCARRIERS = 1
    RANDOM_SUBCARRIERS = 2
    FIXED_POWER = 3


@kernel
def _level_w(p: Record, variant: int, device: Record, floors_w: Array, count: int, copies: int) -> float:
    return math.inf if variant == Variant.FIXED_POWER else best_level_w(p, device, floors_w, count, copies)


@kernel
def count_costs(p: Record, variant: int, devices: Records, gain: Array) -> Array:
    """SP2″ [31]: each device's cost with 0 to K subcarriers of its mean gain, at the best power for each count.

    With none, [31] is infinite for a device that offloads. Here it is more than any choice of the others can
    make up for, plus the cost of dropping the share: that decides who goes without when some must.
    """
    subcarriers = gain.shape[1]
    cost, floors_w, widest = np.zeros((len(devices), subcarriers + 1)), np.empty(1), 0.0
    for u in range(len(devices)):
        device, floors_w[0] = devices[u], min(p.noise_w * subcarriers / gain[u].sum(), 1e6 * p.max_power_w)
        if device.fog_share > 0.0:
            for count in range(1, subcarriers + 1):
                nats, power_w, _ = link_at(p, _level_w(p, variant, device, floors_w, 1, count), floors_w, 1)
                cost[u, count] = upload_cost(p, device, count * max(nats, 1e-9), count * power_w)
                widest = max(widest, abs(cost[u, count]))
    for u in range(len(devices)):
        if devices[u].fog_share > 0.0:
            cost[u, 0] = 2.0 * len(devices) * widest + devices[u].drop_cost * devices[u].fog_share
    return cost


@kernel
def _allocate_power(
    p: Record, variant: int, devices: Records, floor_w: Array, owner: Array, power_w: Array
) -> None:
    """Step 7, and each device's time and energy for a whole upload at those powers."""
    floors_w = np.empty(len(owner))
    power_w[:] = 0.0
    for u in range(len(devices)):
        device, count = devices[u], gather(floor_w, owner, u, floors_w)
        device.upload_s, device.upload_j = math.inf, 0.0
        if count > 0 and device.fog_share > 0.0:
            level_w = _level_w(p, variant, device, floors_w, count, 1)
            nats, total_w, _ = link_at(p, level_w, floors_w, count)
            if nats > 0.0:
                device.upload_s = device.upload_nat_s / nats
                device.upload_j = total_w * device.upload_s
            for k in range(len(owner)):
                if owner[k] == u:
                    power_w[k] = fill_to(p, level_w, floor_w[u, k])


@kernel
def _baseline_owners(variant: int, stream: Record, order: Array, devices: int, owner: Array) -> None:
    """The owners of the two baselines that do not solve SP2″."""
    if variant == Variant.RANDOM_SUBCARRIERS:
        for k in range(len(owner)):
            owner[k] = below(stream, devices)
    else:
        counts = len(owner) // devices + (shuffled(stream, devices) < len(owner) % devices)
        assign_by_priority(order, counts, owner)


@kernel
def _alternate(
    p: Record,
    variant: int,
    stream: Record,
    devices: Records,
    order: Array,
    gain: Array,
    fog_load: float,
    out: Decision,
) -> int:
    """Write the round with the lowest objective into one member's `out`, and return the number of rounds."""
    floor_w, owner, power_w = np.empty(gain.shape), out.owner.copy(), out.power_w.copy()
    games, lowest, stale = np.zeros(1, GAME), math.inf, 0
    fill_floors(p, gain, floor_w)
    counted = variant in (Variant.FULL, Variant.FIXED_POWER)
    if not counted:
        _baseline_owners(variant, stream, order, len(devices), owner)
    for rounds in range(1, MAX_ROUNDS + 1):
        before = devices["fog_share"].copy()
        if counted:
            assign_by_priority(order, best_counts(count_costs(p, variant, devices, gain)), owner)
        _allocate_power(p, variant, devices, floor_w, owner, power_w)
        value, moved = choose_shares(p, games, devices, fog_load), 0.0
        stale = 0 if value < lowest else stale + 1
        for u in range(len(devices)):
            moved = max(moved, abs(devices[u].fog_share - before[u]))
            if stale == 0:
                out.local_share[u], out.fog_share[u] = devices[u].local_share, devices[u].fog_share
        if stale == 0:
            lowest = value
            copy_into(out.owner, owner)
            copy_into(out.power_w, power_w)
        if moved <= _SETTLED or stale >= _PATIENCE:
            return rounds
    return MAX_ROUNDS


@kernel
def _decide(
    params: Records,
    weights: Array,
    variant: int,
    streams: Records,
    state: State,
    price: Array,
    order: Array,
    out: Decision,
) -> Array:
    p, devices, rounds = params[0], np.zeros(len(weights), PLAYER), np.empty(len(price), np.int64)
    for i in range(len(price)):
        for u in range(len(devices)):
            device = devices[u]
            rate, load, battery_j = state.request_rate[i, u], state.device_load[i, u], state.battery_j[i, u]
            describe(p, device, weights[u], rate, load, battery_j)
            device.price, device.local_share = price[i, u], 0.0
            device.fog_share = 0.5 if device.budget_j > 0.0 and rate > 0.0 else 0.0
        mine = Decision(out.local_share[i], out.fog_share[i], out.owner[i], out.power_w[i])
        rounds[i] = _alternate(
            p, variant, streams[i], devices, order[i], state.gain[i], state.fog_load[i], mine
        )
    return rounds


def decide(
    system: FogEH, variant: Variant, streams: Records, state: State, price: Array
) -> tuple[Decision, Array]:
    """A batch's decisions at prices (n, devices) of either sign, and the rounds that each member took."""
    order, out = priority_order(system.config, system.weights, state.gain), system.idle(len(price))
    return out, _decide(
        system.params, system.weights, int(variant), streams, timeless(state), price, order, out
    )
