"""Our policy for the harvesting system.

Subcarriers go one at a time to the device whose objective they improve most. Moves and swaps then follow
while they help. Every trial re-solves the devices it touches exactly, wait at the node included.
"""

import math

import numpy as np

from mec_gym.core.jit import Array, Record, Records, kernel
from mec_gym.harvest.dealing import BIDDER, adopt, deal, planned_power_w, replan, settle
from mec_gym.harvest.response import FREE, Node, Plan, with_share
from mec_gym.harvest.slot import describe, fill_floors, fill_to, gather
from mec_gym.harvest.state import Decision, State

ENERGY_PRICE, FOG_PRICE, SPLIT = range(3)
TOLL_REACH = 0.25  # an offset of 1 adds this much of the drop cost to a share's cost
_PASSES = 3


@kernel
def _appraise(p: Record, device: Record, floor_w: Array, u: int, worth: Array, portion: Array) -> None:
    """What each subcarrier is worth to a device to first order, and its rate as a part of the device's."""
    for k in range(floor_w.shape[1]):
        power_w = fill_to(p, device.level_w, floor_w[u, k])
        worth[u, k] = portion[u, k] = 0.0
        if power_w > 0.0:
            nats = math.log(1.0 + power_w / floor_w[u, k])
            worth[u, k] = device.cost_per_w * (device.level_w * nats - power_w)
            portion[u, k] = min(nats / device.nats, 1.0)


@kernel
def _best_move(worth: Array, portion: Array, owner: Array, k: int) -> int:
    """The device most likely to gain more from subcarrier k than its owner loses, or -1."""
    u, taker = owner[k], -1
    highest = worth[u, k] / (1.0 - 0.25 * portion[u, k]) if u >= 0 else 0.0
    for other in range(len(worth)):
        gain = worth[other, k] / (1.0 + 0.5 * portion[other, k])
        if other != u and gain > highest:
            taker, highest = other, gain
    return taker


@kernel
def _best_swap(worth: Array, owner: Array, k: int) -> int:
    """The subcarrier most likely to be worth exchanging for subcarrier k, or -1."""
    u, partner, highest = owner[k], -1, 0.0
    for other in range(len(owner)):
        v = owner[other]
        if u >= 0 and v >= 0 and v != u:
            gain = worth[u, other] - worth[u, k] + worth[v, k] - worth[v, other]
            if gain > highest:
                partner, highest = other, gain
    return partner


@kernel
def _try_pair(
    p: Record, devices: Records, node: Node, floor_w: Array, owner: Array, floors_w: Array, u: int, v: int
) -> tuple[Node, bool]:
    """Re-solve u (-1 for none) and then v under the new owners; keep their plans if the objective falls."""
    first, second = devices[max(u, 0)], devices[v]
    plan, others, gain, between = Plan(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), node, 0.0, node
    if u >= 0:
        plan, others, gain = replan(p, first, node, floors_w, gather(floor_w, owner, u, floors_w))
        between = with_share(others, first, plan.fog_share)
    second_plan, rest, more = replan(p, second, between, floors_w, gather(floor_w, owner, v, floors_w))
    if not gain + more > 1e-6 * second.drop_cost:
        return node, False
    if u >= 0:
        adopt(p, first, plan, others)
    return adopt(p, second, second_plan, rest), True


@kernel
def _trade(
    p: Record,
    devices: Records,
    node: Node,
    floor_w: Array,
    owner: Array,
    floors_w: Array,
    worth: Array,
    portion: Array,
) -> Node:
    """Try each subcarrier's likeliest swap and move, until a whole round changes nothing."""
    for u in range(len(devices)):
        _appraise(p, devices[u], floor_w, u, worth, portion)
    trials, quiet = 2 * len(owner), 0
    for trial in range(_PASSES * trials):
        k, swapping = trial % len(owner), trial % trials < len(owner)
        partner = _best_swap(worth, owner, k) if swapping else -1
        u, v = owner[k], owner[partner] if partner >= 0 else -1
        if not swapping:
            v = _best_move(worth, portion, owner, k)
        quiet += 1
        if v >= 0:
            owner[k] = v
            if swapping:
                owner[partner] = u
            node, kept = _try_pair(p, devices, node, floor_w, owner, floors_w, u, v)
            if kept:
                quiet = 0
                for changed in (max(u, 0), v):
                    _appraise(p, devices[changed], floor_w, changed, worth, portion)
            else:
                owner[k] = u
                if swapping:
                    owner[partner] = v
        if quiet >= trials:
            break
    return node


@kernel
def decide(
    params: Records, weights: Array, state: State, price: Array, offsets: Array, out: Decision
) -> None:
    """`price` (n, devices) is not negative, and already has its offset."""
    p, shape = params[0], state.gain.shape[1:]
    devices, floors_w = np.zeros(shape[0], BIDDER), np.empty(shape[1])
    floor_w, worth, portion = np.empty(shape), np.empty(shape), np.empty(shape)
    for i in range(len(price)):
        for u in range(len(devices)):
            device = devices[u]
            rate, load, battery_j = state.request_rate[i, u], state.device_load[i, u], state.battery_j[i, u]
            describe(p, device, weights[u], rate, load, battery_j)
            device.price, device.choice = price[i, u], FREE
            device.fog_toll = TOLL_REACH * device.drop_cost * offsets[i, u, FOG_PRICE]
            device.local_toll = -TOLL_REACH * device.drop_cost * offsets[i, u, SPLIT]
        fill_floors(p, state.gain[i], floor_w)
        owner = out.owner[i]
        node = deal(p, devices, state.fog_load[i], floor_w, owner, floors_w)
        node = _trade(p, devices, node, floor_w, owner, floors_w, worth, portion)
        settle(p, devices, node, floor_w, owner, floors_w)
        for u in range(len(devices)):
            out.local_share[i, u], out.fog_share[i, u] = devices[u].local_share, devices[u].fog_share
        for k in range(len(owner)):
            out.power_w[i, k] = planned_power_w(p, devices, floor_w, owner[k], k)
            if out.power_w[i, k] == 0.0:
                owner[k] = -1
