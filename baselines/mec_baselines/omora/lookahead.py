"""`lookahead` on OMORA: one assignment, in which a link costs what it will cost while the device stays on it."""

from typing import Any

import numpy as np

from mec_baselines.network import planning
from mec_baselines.network.curves import (
    QUEUES,
    Plan,
    backlog_cost,
    clearing_price,
    draining_pace,
    fill_curve,
    read,
    work_at,
)
from mec_baselines.network.supply import device_of
from mec_baselines.network.survey import channel_of, per_config, survey
from mec_baselines.omora.seating import seat
from mec_baselines.omora.staying import Prospects, prospects_of
from mec_baselines.policy import Policy
from mec_gym.core.jit import Array, Record, Records, indices, kernel
from mec_gym.core.parameters import Parameters
from mec_gym.omora.pricing import FLOOR_MARGIN, buy_rate
from mec_gym.omora.state import Decision, State
from mec_gym.omora.system import Omora

LAG = 6  # slots. A walk keeps its heading, so a chain fitted to single slots would move too slowly.


class Lookahead(Policy[Parameters]):
    """Ours: `matching`, with queues priced by a dynamic program, and links by what they will cost later."""

    system: Omora

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self._prepared = _prepare(self.system)

    def decide(self, state: State, observations: Array) -> Decision:
        shape, shown = state.queue.shape, state.gain if state.mean_gain is None else state.mean_gain
        out = Decision(np.zeros(shape), np.zeros(shape), state.server.copy())
        seen = (state.active, state.arrivals, state.queue, state.gain, shown, state.server)
        _decide(self.system.params, *self._prepared, *seen, out)
        return out


@per_config
def _prepare(system: Omora) -> tuple[Records, Plan, Prospects]:
    c = system.config
    device = device_of(c, c.disturbance_w, c.amplifier, c.min_rate_bps * FLOOR_MARGIN, c.shortfall_weight)
    snr, mean_snr = (gain * device["snr_per_gain"] for gain in survey(system))
    migration, shown = c.cost_per_migration / c.local_power_w, mean_snr if c.observe_mean_gain else snr
    prospects, server = prospects_of(device, migration, c.server_capacity, snr, shown)
    snr, mean_snr = (np.take_along_axis(each, server[..., None], -1)[..., 0] for each in (snr, mean_snr))
    return device, planning.solve(system, device, channel_of(snr, mean_snr, LAG)), prospects


@kernel
def _serve(
    p: Record, device: Record, curve: Array, gain: float, queue_bits: float, arrival_bits: float
) -> tuple[float, float, float]:
    """The CPU and power on a link, and what they, the shortfall and the backlog will cost."""
    snr, queue, arrivals = (
        gain * device.snr_per_gain,
        queue_bits / p.mean_arrival_bits,
        arrival_bits / p.mean_arrival_bits,
    )
    price = clearing_price(device, curve, snr, np.inf, np.inf, queue, arrivals)
    work = work_at(device, price, snr, np.inf, np.inf, queue)
    rate_bps = work * p.mean_arrival_bits / p.slot_s
    cpu_hz, power_w, _ = buy_rate(p, gain, 0.0, rate_bps, rate_bps)
    energy = (p.capacitance * cpu_hz**3 + p.amplifier * power_w) / p.local_power_w
    shortfall = device.floor_price * max(device.floor - work, 0.0)
    return cpu_hz, power_w, energy + shortfall + backlog_cost(curve, max(queue - work, 0.0) + arrivals)


@kernel
def _decide(
    params: Records,
    devices: Records,
    plan: Plan,
    prospects: Prospects,
    active: Array,
    arrivals: Array,
    queue: Array,
    gain: Array,
    shown: Array,
    last_server: Array,
    out: Decision,
) -> None:
    p, device, shape = params[0], devices[0], gain.shape[1:]
    cpu_hz, power_w, cost, curve = np.empty(shape), np.empty(shape), np.empty(shape), np.empty(len(QUEUES))
    for i in range(len(gain)):
        for u, m in indices(shape):
            last = last_server[i, u]
            # The curves of a guessing device describe the link that it is on, and not any that it sees.
            by = m if p.observe_mean_gain else last if last >= 0 else gain[i, u].argmax()
            fill_curve(device, plan, gain[i, u, by], shown[i, u, by], arrivals[i, u] == 0.0, curve)
            cpu_hz[u, m], power_w[u, m], now = _serve(
                p, device, curve, gain[i, u, m], queue[i, u], arrivals[i, u]
            )
            later = read(
                prospects.logs, prospects.costs[int(m == last)], np.log(shown[i, u, m] * device.snr_per_gain)
            )
            cost[u, m] = now + later + p.cost_per_migration / p.local_power_w * (0 <= last != m)
        seat(cost, active[i], p.server_capacity, out.server[i])
        for u, m in enumerate(out.server[i]):
            if m >= 0:
                out.cpu_hz[i, u], out.power_w[i, u] = cpu_hz[u, m], power_w[u, m]
            else:
                pace = draining_pace(device, plan, queue[i, u] / p.mean_arrival_bits)
                out.cpu_hz[i, u] = pace * p.mean_arrival_bits * p.cycles_per_bit / p.slot_s
