"""A bound in hindsight on the harvesting system, by Lagrangian duality. docs/harvest-bounds.md has the proof.

Prices stand in for all that ties devices, subcarriers and slots together. `_least_cost` is a lower bound at
any prices; the rest of this module only looks for prices that make it high.
"""

import math

import numpy as np

from mec_baselines.harvest.profits import Trade, link_trade, local_trade
from mec_baselines.harvest.storage import clear, most_revenue
from mec_baselines.hindsight import worlds
from mec_gym.core.jit import Array, Record, Records, kernel, record
from mec_gym.harvest.rules import LN2, budget_j, cpu_power_w
from mec_gym.harvest.system import FogEH

_LINK_TRADES = 7_200_000  # what a search may spend, within the limits on its rounds
_ROUNDS = 100, 2000
_FIRST_STEP, _LAST_STEP = 0.25, 0.005
_ROUNDING = 1e-11  # of the terms' sizes, taken off their sum

DEVICE = record(
    weight="f8",
    request_rate="f8",
    service_rate="f8",
    cpu_w="f8",
    drop_cost="f8",  # of dropping everything, weighted
    upload_nat_s="f8",  # the time to upload everything, times the link's Σ ln(1 + SNR)
    harvest_j="f8",
    fullest_j="f8",  # the charge if nothing is ever spent
    budget_j="f8",  # at that charge
    # Prices:
    worth="f8",  # of serving everything; at most `drop_cost`
    battery_price="f8",  # per joule taken from the battery
    budget_price="f8",  # per joule of the slot's budget
    flat_part="f8",  # of `battery_price`, charged on `min_energy_j` times the share served
    # What is traded at those prices:
    local_share="f8",
    fog_share="f8",
    energy_j="f8",
    drawn_j="f8",  # from the battery
)
NODE = record(
    service_rate="f8",
    tangent="f8",  # where the wait is linearised
    room_price="f8",  # per request a second
)


def bound(system: FogEH, seed: int, steps: int) -> float:
    """A mean reward that no policy exceeds."""
    devices, nodes, floor_w = _record(system, seed, steps)
    params, cost = system.params, 0.0
    _first_prices(devices)
    rounds = int(np.clip(_LINK_TRADES // floor_w.size, *_ROUNDS))
    for step in np.geomspace(_FIRST_STEP, _LAST_STEP, rounds):
        cost = max(cost, _least_cost(params, devices, nodes, floor_w))
        _reprice(params, devices, nodes, step)
    return -cost / int(devices.size)


def _record(system: FogEH, seed: int, steps: int) -> tuple[Records, Records, Array]:
    """The episode: devices (slots, N), the node (slots), and noise over gain (slots, N, K)."""
    seen = [
        (world.devices[0].copy(), world.shared["fog_load"][0], world.gain[0].copy())
        for world in worlds(system, seed, steps)
    ]
    states, fog_load, gain = (np.array(each) for each in zip(*seen, strict=True))
    devices, nodes = np.zeros(states.shape, DEVICE), np.zeros(steps, NODE)
    for name in "weight", "request_rate", "harvest_j":
        devices[name] = states[name]
    devices["fullest_j"] = states["battery_j"]
    devices["service_rate"] = system.config.device_service_rate * (1.0 - states["device_load"])
    nodes["service_rate"] = system.config.fog_service_rate * (1.0 - fog_load)
    _describe(system.params, devices.ravel())
    # A better link than the real one can only lower the bound.
    return devices, nodes, system.config.noise_w / np.maximum(gain, 1e-100 * system.config.noise_w)


@kernel
def _describe(params: Records, devices: Records) -> None:
    p = params[0]
    for device in devices:
        requests = device.request_rate * p.slot_s
        device.cpu_w, device.budget_j = cpu_power_w(p, device.service_rate), budget_j(p, device.fullest_j)
        device.drop_cost = device.weight * p.drop_cost * requests
        device.upload_nat_s = requests * p.request_bits * LN2 / p.subcarrier_hz


def _first_prices(devices: Records) -> None:
    devices["worth"] = devices["drop_cost"]
    supply_j = devices["fullest_j"][0] + devices["harvest_j"].sum(axis=0)
    devices["battery_price"] = 0.1 * devices["drop_cost"].sum(axis=0) / np.maximum(supply_j, 1e-100)


@kernel
def _can_serve(device: Record) -> bool:
    return bool(device.budget_j > 0.0 and device.worth > 0.0)


@kernel
def _terms(p: Record, device: Record) -> tuple[float, float]:
    """What serving everything earns, and what a joule costs.

    A battery loses at least the energy used and at least `min_energy_j` · (x + y), so at least any mix of the two.
    """
    flat_price = device.flat_part * device.battery_price
    return device.worth - flat_price * p.min_energy_j, device.battery_price - flat_price + device.budget_price


@kernel
def _toll(node: Record, device: Record) -> float:
    """The node's charge for all of a device's requests.

    The wait costs Σ ωy · F(Λ) ≥ Σ ωy / m + S² / (2m(m - Λ)), where S = Σ y√(ωA) (Cauchy-Schwarz). The last
    term is convex, and lies above each of its tangent planes, (2zS - z²(m - Λ)) / 2m.
    """
    rate = device.request_rate
    crowding = node.tangent * (math.sqrt(device.weight * rate) + 0.5 * node.tangent * rate)
    toll: float = (device.weight + crowding) / node.service_rate + node.room_price * rate
    return toll


@kernel
def _slot_profit(p: Record, devices: Records, node: Record, floor_w: Array) -> float:
    """At least what the node, the budgets, the CPUs and the subcarriers earn in a slot. Notes their trades."""
    profit: float = 0.5 * node.tangent**2 + node.room_price * p.max_utilisation * node.service_rate
    for u in range(len(devices)):
        device = devices[u]
        device.local_share = device.fog_share = device.energy_j = 0.0
        if _can_serve(device):
            trade = local_trade(p, device, *_terms(p, device))
            device.local_share, device.energy_j = trade.share, trade.energy_j
            profit += trade.profit + device.budget_price * device.budget_j
    for k in range(floor_w.shape[1]):
        best, owner = Trade(0.0, 0.0, 0.0), 0
        for u in range(len(devices)):
            device = devices[u]
            if _can_serve(device):
                worth, price = _terms(p, device)
                trade = link_trade(p, device, floor_w[u, k], worth - _toll(node, device), price)
                if math.isnan(trade.profit):
                    return math.inf
                if trade.profit > best.profit:
                    best, owner = trade, u
        profit += best.profit
        devices[owner].fog_share += best.share
        devices[owner].energy_j += best.energy_j
    return profit


@kernel
def _least_cost(params: Records, devices: Records, nodes: Records, floor_w: Array) -> float:
    """The dual function: no policy's total cost is lower. It is -∞ if anything overflowed."""
    worth = profit = 0.0
    for t in range(len(nodes)):
        profit += _slot_profit(params[0], devices[t], nodes[t], floor_w[t])
        for u in range(devices.shape[1]):
            worth += devices[t, u].worth
    for u in range(devices.shape[1]):
        own = devices[:, u]
        profit += most_revenue(own.fullest_j, own.harvest_j, own.battery_price)
    cost = worth - profit - _ROUNDING * (worth + profit)
    return cost if math.isfinite(cost) else -math.inf


@kernel
def _move(step: float, used: float, available: float) -> float:
    """How far a price moves, as a part of its size."""
    return min(step * (used / available - 1.0), math.sqrt(step))


@kernel
def _reprice_device(p: Record, device: Record, step: float) -> None:
    served = device.local_share + device.fog_share
    scale = device.battery_price + device.budget_price + 0.1 * device.worth / device.budget_j
    rise = scale * _move(step, device.energy_j, device.budget_j)
    device.budget_price = max(device.budget_price + rise, 0.0)
    device.worth = min(device.worth * math.exp(-_move(step, served, 1.0)), device.drop_cost)
    if served > 0.0:
        flat_j, used_j = p.min_energy_j * served, device.energy_j
        device.drawn_j = used_j + device.flat_part * (flat_j - used_j)
        part = device.flat_part + (1.0 - device.flat_part) * _move(step, flat_j, max(used_j, 1e-300))
        device.flat_part = min(max(part, 0.0), 0.999)


@kernel
def _reprice_slot(p: Record, devices: Records, node: Record, step: float) -> None:
    offered = mixed = requests = worth = 0.0
    for u in range(len(devices)):
        device = devices[u]
        device.drawn_j = 0.0
        if _can_serve(device):
            offered += device.fog_share * device.request_rate
            mixed += device.fog_share * math.sqrt(device.weight * device.request_rate)
            requests, worth = requests + device.request_rate, worth + device.worth
            _reprice_device(p, device, step)
    if requests > 0.0:
        room = p.max_utilisation * node.service_rate
        node.room_price = max(node.room_price + worth / requests * _move(step, offered, room), 0.0)
        target = mixed * min(room / offered, 1.0) / (node.service_rate - min(offered, room))
        node.tangent += min(step, 1.0) * min(target - node.tangent, node.tangent + 1.0)


@kernel
def _reprice_battery(own: Records, step: float) -> None:
    """A proximal step in the log of one battery's prices."""
    demand_j, level_j = np.empty(len(own)), np.empty(len(own))
    scale_j = 0.0
    for t in range(len(own)):
        scale_j += own[t].drawn_j
    if own[0].battery_price == 0.0:
        return
    supply_j = own[0].fullest_j
    for t in range(len(own) - 1):
        supply_j += min(own[t].harvest_j, own[t + 1].fullest_j)
    stiffness_j = 0.5 * (scale_j + supply_j) / (len(own) * step)
    if stiffness_j == 0.0:
        return
    for t in range(len(own)):
        demand_j[t] = own[t].drawn_j + stiffness_j * math.log(own[t].battery_price)
    clear(own.fullest_j, own.harvest_j, demand_j, level_j)
    for t in range(len(own)):
        own[t].battery_price = math.exp(min(max(level_j[t] / stiffness_j, -200.0), 200.0))


@kernel
def _reprice(params: Records, devices: Records, nodes: Records, step: float) -> None:
    """Raise the price of whatever was overused and lower the others, by about `step` of their size."""
    for t in range(len(nodes)):
        _reprice_slot(params[0], devices[t], nodes[t], step)
    for u in range(devices.shape[1]):
        _reprice_battery(devices[:, u], step)
