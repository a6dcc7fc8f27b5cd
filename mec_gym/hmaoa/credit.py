"""Rewards per vehicle. They are worked out before the step, which replaces the round."""

import numpy as np

from mec_gym.core.jit import Array, Record, Records, kernel, lean_kernel
from mec_gym.hmaoa.choices import admit, allot
from mec_gym.hmaoa.offers import OFFER, make_offer, round_of
from mec_gym.hmaoa.rules import choose, outcome, penalty
from mec_gym.hmaoa.state import OFFLOAD
from mec_gym.hmaoa.upload import upload_time


@kernel
def own(
    params: Records, shared: Records, vehicles: Records, paths: Array, actions: Array, rewards: Array
) -> None:
    """Each vehicle's term of the reward, times the number of rows."""
    p, rows = params[0], vehicles.shape[1]
    for i in range(len(shared)):
        choose(p, shared[i], vehicles[i], actions[i])
        for u in range(rows):
            vehicle, term = vehicles[i, u], 0.0
            if vehicle.offload:
                upload_s = upload_time(p, paths[i, u], vehicle.data_bits, vehicle.band_hz)
                term = outcome(p, vehicle, upload_s, vehicle.cpu_hz)[1]
            elif vehicle.active:
                term -= penalty(p, vehicle)
            rewards[i, u] = rows * term


@lean_kernel
def _cpu_without(p: Record, station: Record, vehicles: Records, action: Array, u: int, cpu_hz: Array) -> None:
    """What the others' requests for CPU would get if vehicle u ran its task itself."""
    asked, action[u, OFFLOAD] = action[u, OFFLOAD], -1.0
    choose(p, station, vehicles, action)
    action[u, OFFLOAD] = asked
    for v in range(len(vehicles)):
        cpu_hz[v] = vehicles[v].cpu_hz


@lean_kernel
def _leave_out(chosen: Array, u: int, others: Array) -> None:
    count = 0
    for v in chosen:
        if v != u:
            others[count] = v
            count += 1


@kernel
def charge_others_losses(
    params: Records,
    shared: Records,
    vehicles: Records,
    paths: Array,
    actions: Array,
    discrete: bool,
    online: bool,
    rewards: Array,
) -> None:
    """After `own`: take from each offload what the others would gain without it, if they would gain.

    The others keep their actions or, if `discrete`, their choices, for which the CPU is split anew.
    """
    p, rows = params[0], vehicles.shape[1]
    offers, listed, unlisted = np.empty(rows, OFFER), np.empty(rows, np.int64), np.empty(rows, np.int64)
    upload_s, cpu_hz = np.empty(rows), np.empty(rows)
    for i in range(len(shared)):
        now = round_of(p, vehicles[i], paths[i], shared[i].free_bandwidth_hz, shared[i].free_cpu_hz)
        size, total = 0, 0.0
        for u in range(rows):
            if now.tasks[u].offload:
                listed[size] = u
                size, total = size + 1, total + rewards[i, u]
        if size < 2:
            continue
        chosen, others = listed[:size], unlisted[: size - 1]
        for u in chosen:
            upload_s[u] = upload_time(p, now.paths[u], now.tasks[u].data_bits, now.band_hz / len(others))
            if discrete:
                make_offer(p, now, u, len(others), offers[u])
        if discrete:
            admit(offers, chosen, now.budget_hz)  # sorted once, and not for each vehicle
        for u in chosen:
            _leave_out(chosen, u, others)
            if discrete:
                allot(p, now, offers, others, online, cpu_hz)
            else:
                _cpu_without(p, shared[i], now.tasks, actions[i], u, cpu_hz)
            gain = rewards[i, u] - total
            for v in others:
                gain += rows * outcome(p, now.tasks[v], upload_s[v], cpu_hz[v])[1]
            rewards[i, u] -= max(gain, 0.0)
