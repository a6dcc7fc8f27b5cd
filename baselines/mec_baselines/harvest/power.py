"""SP2‴: a device's powers on its subcarriers, with its fog share held fixed.

The objective [35] is a ratio whose stationary points are water-filling, so only the level is sought.
"""

import math

from mec_gym.core.jit import Array, Record, kernel
from mec_gym.harvest.slot import link_at


@kernel
def upload_cost(p: Record, device: Record, nats: float, power_w: float) -> float:
    """[33], over V. An upload that overruns the slot draws power only until the slot ends."""
    upload_s = device.fog_share * device.upload_nat_s / nats
    cost: float = device.weight * device.fog_share * upload_s + device.price * power_w * min(
        upload_s, p.slot_s
    )
    return cost


@kernel
def _level_step(
    p: Record, device: Record, level_w: float, nats: float, power_w: float, filling: int
) -> float:
    """A Newton step towards the best level: the stationary one, raised to fit the slot, cut to fit the budget."""
    load = device.fog_share * device.upload_nat_s
    step = math.inf  # where spending is rewarded, only the budget holds the level down
    if device.price > 0.0:
        step = (device.weight * device.fog_share / device.price - level_w * nats + power_w) / nats
        step = max(step, (load / p.slot_s - nats) * level_w / filling)
    upload_s = min(load / nats, p.slot_s)
    energy_rise = filling * upload_s * (1.0 - power_w / (nats * level_w) if upload_s < p.slot_s else 1.0)
    return float(min(step, (device.budget_j - power_w * upload_s) / max(energy_rise, 0.0)))


@kernel
def best_level_w(p: Record, device: Record, floors_w: Array, count: int, copies: int) -> float:
    """The water level on the first `count` floors, each standing for `copies` subcarriers.

    If the share cannot be sent within both the slot and the budget, this is the level that sends the most.
    """
    low_w, high_w = math.inf, 0.0
    for j in range(count):
        low_w, high_w = min(low_w, floors_w[j]), max(high_w, floors_w[j] + p.max_power_w)
    level_w = high_w
    for _ in range(100):
        nats, power_w, filling = link_at(p, level_w, floors_w, count)
        if nats <= 0.0:
            break
        step = _level_step(p, device, level_w, copies * nats, copies * power_w, copies * max(filling, 1))
        low_w, high_w = (level_w, high_w) if step > 0.0 else (low_w, level_w)
        if min(abs(step), high_w - low_w) <= 1e-9 * level_w:
            break
        level_w = level_w + step if low_w < level_w + step < high_w else math.sqrt(low_w * high_w)
    return level_w
