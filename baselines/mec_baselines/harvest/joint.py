"""Our policy for the harvesting system.

Subcarriers go one at a time to the device whose objective they improve most. Moves and swaps then follow
while they help. Every trial re-solves the devices it touches exactly, wait at the node included.
"""

import math

import numpy as np

from mec_baselines.harvest.response import Node, Plan, node_cost, node_slope, respond, with_share
from mec_baselines.harvest.slot import DEVICE, describe, fill_floors, fill_to, gather
from mec_gym.core.jit import Array, Record, Records, kernel, record
from mec_gym.harvest.state import Decision, State

ENERGY_PRICE, FOG_PRICE, SPLIT = range(3)
TOLL_REACH = 0.25  # an offset of 1 adds this much of the drop cost to a share's cost
_PASSES = 3

BIDDER = record(
    DEVICE,
    local_toll="f8",
    fog_toll="f8",
    own_cost="f8",
    local_share="f8",
    fog_share="f8",
    level_w="f8",
    nats="f8",
    cost_per_w="f8",  # what one more watt during the upload costs
    bid="f8",
)


@kernel
def _adopt(p: Record, device: Record, plan: Plan, others: Node) -> Node:
    device.own_cost, device.local_share, device.fog_share = plan.own_cost, plan.local_share, plan.fog_share
    device.level_w, device.nats, device.cost_per_w = plan.level_w, plan.nats, plan.price * plan.upload_s
    if plan.fog_share == 0.0 and device.drop_cost > 0.0 and device.budget_j > 0.0:
        # Nothing is sent, so subcarriers are screened as if for an upload of half a slot.
        price = max(plan.price, 0.1 * device.drop_cost / device.budget_j)
        spare = device.drop_cost - node_slope(others, device, 0.0)[0]
        device.level_w, device.nats = 0.5 * spare / (price * device.upload_nat_s), math.inf
        device.cost_per_w = 0.5 * price * p.slot_s
    return with_share(others, device, plan.fog_share)


@kernel
def _replan(p: Record, device: Record, node: Node, floors_w: Array, count: int) -> tuple[Plan, Node, float]:
    """A device's best plan, the node without the device, and how far the plan lowers the objective."""
    others = with_share(node, device, -device.fog_share)
    plan = respond(p, device, others, floors_w, count)
    after = plan.own_cost + node_cost(with_share(others, device, plan.fog_share))
    return plan, others, device.own_cost + node_cost(node) - after


@kernel
def _settle(p: Record, devices: Records, node: Node, floor_w: Array, owner: Array, floors_w: Array) -> Node:
    """Let each device in turn respond to the others."""
    for u in range(len(devices)):
        plan, others, _ = _replan(p, devices[u], node, floors_w, gather(floor_w, owner, u, floors_w))
        node = _adopt(p, devices[u], plan, others)
    return node


@kernel
def _deal(p: Record, devices: Records, node: Node, floor_w: Array, owner: Array, floors_w: Array) -> Node:
    """Give out the subcarriers by marginal gain. Gains only fall, so only the highest bid is renewed."""
    for u in range(len(devices)):
        devices[u].bid = math.inf
    free = len(owner)
    while free > 0:
        u, rival = 0, 0.0
        for other in range(1, len(devices)):
            rival = max(rival, min(devices[other].bid, devices[u].bid))
            u = other if devices[other].bid > devices[u].bid else u
        if devices[u].bid <= 0.0:
            break
        k = -1
        for other in range(len(owner)):
            if owner[other] < 0 and (k < 0 or floor_w[u, other] < floor_w[u, k]):
                k = other
        owner[k] = u
        plan, others, gain = _replan(p, devices[u], node, floors_w, gather(floor_w, owner, u, floors_w))
        devices[u].bid = gain if gain > 0.0 else 0.0
        if gain > 0.0 and gain >= rival:
            node = _adopt(p, devices[u], plan, others)
            free -= 1
        else:
            owner[k] = -1
    return node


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
        plan, others, gain = _replan(p, first, node, floors_w, gather(floor_w, owner, u, floors_w))
        between = with_share(others, first, plan.fog_share)
    second_plan, rest, more = _replan(p, second, between, floors_w, gather(floor_w, owner, v, floors_w))
    if not gain + more > 1e-6 * second.drop_cost:
        return node, False
    if u >= 0:
        _adopt(p, first, plan, others)
    return _adopt(p, second, second_plan, rest), True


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
            device.price, device.own_cost, device.fog_share = price[i, u], device.drop_cost, 0.0
            device.fog_toll = TOLL_REACH * device.drop_cost * offsets[i, u, FOG_PRICE]
            device.local_toll = -TOLL_REACH * device.drop_cost * offsets[i, u, SPLIT]
        fill_floors(p, state.gain[i], floor_w)
        owner, node = out.owner[i], Node(p.fog_service_rate * (1.0 - state.fog_load[i]), 0.0, 0.0)
        node = _settle(p, devices, node, floor_w, owner, floors_w)
        node = _deal(p, devices, node, floor_w, owner, floors_w)
        node = _settle(p, devices, node, floor_w, owner, floors_w)
        node = _trade(p, devices, node, floor_w, owner, floors_w, worth, portion)
        _settle(p, devices, node, floor_w, owner, floors_w)
        for u in range(len(devices)):
            out.local_share[i, u], out.fog_share[i, u] = devices[u].local_share, devices[u].fog_share
        for k, u in enumerate(owner):
            if u >= 0 and devices[u].fog_share > 0.0:
                out.power_w[i, k] = fill_to(p, devices[u].level_w, floor_w[u, k])
            if out.power_w[i, k] == 0.0:
                owner[k] = -1
