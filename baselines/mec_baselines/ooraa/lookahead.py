"""`lookahead` on OORAA: `matching`'s assignment of whole bands, at the prices of a dynamic program.

The program has one queue to a device. The split keeps in the local queue what the CPU will want at its prices.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mec_baselines.assignment import pair_up
from mec_baselines.network import planning
from mec_baselines.network.curves import (
    QUEUES,
    Plan,
    backlog_cost,
    clearing_price,
    draining_pace,
    fill_curve,
    read,
)
from mec_baselines.network.supply import device_of, run, send
from mec_baselines.network.survey import channel_of, per_config, survey
from mec_baselines.policy import Policy
from mec_gym.core.jit import Array, Record, Records, kernel
from mec_gym.core.parameters import Parameters
from mec_gym.ooraa.state import Decision, State
from mec_gym.ooraa.system import Ooraa

# The program's prices are those of a device that will know its mean gain. One that must guess pays more later.
GUESSING_MARKUP = 1.4


class Work(NamedTuple):
    """One device's slot, in mean arrivals."""

    arrivals: float
    local: float
    offload: float


class Lookahead(Policy[Parameters]):
    """Ours: `matching`, with each queue priced by a dynamic program of its fading, arrivals and rivals."""

    system: Ooraa

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self._device, self._plan = _prepare(self.system)

    def decide(self, state: State, observations: Array) -> Decision:
        shape, mean_gain = state.arrivals.shape, state.gain if state.mean_gain is None else state.mean_gain
        out = Decision(np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape), np.full(shape, -1))
        bits = np.stack([state.arrivals, state.local_queue, state.offload_queue], axis=-1)
        work = bits / self.system.config.mean_arrival_bits
        _decide(self.system.params, self._device, self._plan, state.active, work, state.gain, mean_gain, out)
        return out


@per_config
def _prepare(system: Ooraa) -> tuple[Records, Plan]:
    config = system.config
    device = device_of(config, config.interference_w + config.bandwidth_hz * config.noise_w_per_hz)
    snr, mean_snr = (gain.max(axis=-1) * device["snr_per_gain"] for gain in survey(system))
    rivals = (config.num_devices - 1) * float((mean_snr > 0).mean())
    plan = planning.solve(system, device, channel_of(snr, mean_snr), rivals)
    return device, plan if config.observe_mean_gain else plan._replace(curves=GUESSING_MARKUP * plan.curves)


@kernel
def _serve(
    device: Record, plan: Plan, curve: Array, work: Work, snr: float
) -> tuple[float, float, float, float]:
    """With a whole band at this SNR: the work run and sent, the radio's energy, and the cost from now on."""
    queue = work.local + work.offload
    price = clearing_price(device, curve, snr, work.local, work.offload, queue, work.arrivals)
    ran = max(min(run(device, price)[0], work.local), draining_pace(device, plan, work.local))
    sent, energy = send(device, price, snr, device.max_radio_energy)
    if sent > work.offload:
        sent, energy = work.offload, math.expm1(work.offload / device.band) / snr
    return ran, sent, energy, ran**3 + energy + backlog_cost(curve, queue + work.arrivals - ran - sent)


@kernel
def _local_target(
    p: Record, device: Record, plan: Plan, curve: Array, paused: Array, backlog: float
) -> float:
    """What the CPU will run in the next slot, or in all of a pause if one begins: no work reaches it then."""
    next_slot = run(device, max(read(QUEUES, curve, backlog) - plan.waiting, 0.0))[0]
    pace = run(device, max(read(QUEUES, paused, backlog) - plan.waiting, 0.0))[0]
    pause_slots = p.burst_slots * (1.0 - p.burst_share) / p.burst_share
    drained = 2.0 * pace**3 / plan.waiting if plan.waiting > 0.0 else 0.0  # `draining_pace`, inverted
    target: float = max(next_slot, min(drained, pace * pause_slots, backlog))
    return target


@kernel
def _decide(
    params: Records,
    devices: Records,
    plan: Plan,
    active: Array,
    work: Array,
    gain: Array,
    mean_gain: Array,
    out: Decision,
) -> None:
    p, device, (count, servers) = params[0], devices[0], gain.shape[1:]
    curves, paused, cost = np.empty((count, len(QUEUES))), np.empty(len(QUEUES)), np.empty((count, servers))
    for i in range(len(gain)):
        for u in range(count):
            own = Work(work[i, u, 0], work[i, u, 1], work[i, u, 2])
            fill_curve(device, plan, gain[i, u].max(), mean_gain[i, u].max(), own.arrivals == 0.0, curves[u])
            curves[u] *= active[i, u]  # an absent device only drains its local queue
            alone = _serve(device, plan, curves[u], own, 0.0)[3]
            for m in range(servers):
                linked = _serve(device, plan, curves[u], own, gain[i, u, m] * device.snr_per_gain)[3]
                cost[u, m] = min(linked - alone, 0.0)
        for u, m in enumerate(pair_up(cost)):
            own = Work(work[i, u, 0], work[i, u, 1], work[i, u, 2])
            snr = gain[i, u, m] * device.snr_per_gain if m >= 0 and cost[u, m] < 0.0 else 0.0
            ran, sent, energy, _ = _serve(device, plan, curves[u], own, snr)
            out.cpu_hz[i, u] = ran * p.mean_arrival_bits * p.cycles_per_bit / p.slot_s
            if sent > 0.0:
                out.server[i, u], out.bandwidth_share[i, u] = m, 1.0
                out.power_w[i, u] = energy * p.local_power_w
            if own.arrivals > 0.0:
                fill_curve(device, plan, gain[i, u].max(), mean_gain[i, u].max(), True, paused)
                backlog = own.local + own.offload + own.arrivals - ran - sent
                lacking = _local_target(p, device, plan, curves[u], paused, backlog) - (own.local - ran)
                out.local_share[i, u] = min(max(lacking / own.arrivals, 0.0), 1.0)
