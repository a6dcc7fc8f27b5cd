"""The steps that the OMORA paper takes in turn. Numbers in brackets are its equations.

Its objective is divided by V throughout, so `price` is Qτ/V: the watts that one more bit per second is worth.
"""

import numpy as np

from mec_baselines.omora.seating import seat
from mec_gym.core.jit import Array, Record, Records, indices, kernel
from mec_gym.network.pricing import LN2, power_for_rate_w, priced_cpu_hz, priced_power_w
from mec_gym.omora.pricing import FLOOR_MARGIN
from mec_gym.omora.rules import uplink_bps

MAX_ROUNDS = 50
SETTLED = 1e-9


@kernel
def seat_newcomers(params: Records, active: Array, gain: Array, server: Array) -> None:
    """A device with no last server starts at the strongest one that has room."""
    for i in range(len(gain)):
        for u in range(gain.shape[1]):
            if active[i, u] and server[i, u] < 0:
                for m in range(gain.shape[2]):
                    stronger = server[i, u] < 0 or gain[i, u, m] > gain[i, u, server[i, u]]
                    if stronger and np.sum(server[i] == m) < params[0].server_capacity:
                        server[i, u] = m


@kernel
def best_cpu_hz(p: Record, price: float, missing_bps: float) -> float:
    """[14], within the CPU's limit. `missing_bps` is what the uplink leaves of the floor."""
    cpu_hz: float = min(max(missing_bps * p.cycles_per_bit, priced_cpu_hz(p, price)), p.max_cpu_hz)
    return cpu_hz


@kernel
def best_power_w(p: Record, price: float, gain: float, missing_bps: float, as_printed: bool) -> float:
    """[16], within the power limit. As printed, ln 2 multiplies; the derivative of [15] has it divide."""
    floor_w = p.disturbance_w / gain
    wanted = priced_power_w(
        p, price / p.amplifier * (LN2 * LN2 if as_printed else 1.0), p.bandwidth_hz, floor_w
    )
    power_w: float = min(max(power_for_rate_w(missing_bps, p.bandwidth_hz, floor_w), wanted), p.max_power_w)
    return power_w


@kernel
def allocate(
    params: Records,
    price: Array,
    active: Array,
    gain: Array,
    runs_locally: bool,
    as_printed: bool,
    unsettled: Array,
    cpu_hz: Array,
    power_w: Array,
    server: Array,
) -> Array:
    """One CPU step and one power step for each unsettled member. Returns which members changed."""
    p, changed = params[0], np.zeros(len(price), np.bool_)
    for i, u in indices(price.shape):
        if not unsettled[i]:
            continue
        floor, link = p.min_rate_bps * FLOOR_MARGIN * active[i, u], gain[i, u, server[i, u]]
        cpu = power = 0.0
        if runs_locally:
            cpu = best_cpu_hz(p, price[i, u], floor - uplink_bps(p, link, power_w[i, u]))
        if active[i, u]:
            missing = floor - cpu / p.cycles_per_bit
            power = best_power_w(
                p, price[i, u], link, missing if missing > SETTLED * floor else 0.0, as_printed
            )
        if (
            abs(cpu - cpu_hz[i, u]) > SETTLED * p.max_cpu_hz
            or abs(power - power_w[i, u]) > SETTLED * p.max_power_w
        ):
            changed[i] = True
        cpu_hz[i, u], power_w[i, u] = cpu, power
    return changed


@kernel
def association_cost(
    params: Records, price: Array, active: Array, gain: Array, last_server: Array, power_w: Array, cost: Array
) -> None:
    """The coefficients of P2.3, up to a constant per device."""
    p = params[0]
    for i, u, m in indices(gain.shape):
        migrates = active[i, u] and last_server[i, u] >= 0 and last_server[i, u] != m
        cost[i, u, m] = p.cost_per_migration * migrates - price[i, u] * uplink_bps(
            p, gain[i, u, m], power_w[i, u]
        )


@kernel
def assign_members(cost: Array, active: Array, capacity: int, server: Array, unsettled: Array) -> Array:
    proposal = server.copy()
    for i in range(len(cost)):
        if unsettled[i]:
            seat(cost[i], active[i], capacity, proposal[i])
    return proposal


@kernel
def adopt(cost: Array, proposal: Array, server: Array, changed: Array) -> None:
    """Take each member's proposal if it is really cheaper. A tie changes nothing, so that the loop settles."""
    for i in range(len(cost)):
        saving = scale = 0.0
        for u in range(cost.shape[1]):
            now, then = cost[i, u, server[i, u]], cost[i, u, proposal[i, u]]
            saving += now - then
            scale += abs(now - then)
        if saving > SETTLED * scale:
            changed[i] = True
            for u in range(cost.shape[1]):
                server[i, u] = proposal[i, u]
