"""Rewards per device. What a device costs the others is found by playing the slot again without its upload."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mec_gym.core.jit import Array, Record, Records, bind, kernel
from mec_gym.harvest.choices import Scratch, fill_in, new_scratch
from mec_gym.harvest.rules import play
from mec_gym.harvest.state import LOCAL, SCORES, World


class Trial(NamedTuple):
    """A copy of one member, on which a slot can be played."""

    devices: Records
    action: Array
    info: Records


@kernel
def _restore(trial: Trial, devices: Records) -> None:
    for u in range(len(devices)):
        trial.devices[u] = devices[u]


@kernel
def _bids(action: Array, u: int, subcarriers: int) -> bool:
    bids = False
    for k in range(subcarriers):
        bids |= action[u, SCORES + k] > -1.0
    return bids


@kernel
def _others_cost(p: Record, shared: Record, gain: Array, trial: Trial, u: int) -> float:
    play(p, shared, trial.devices, gain, trial.action, trial.info[0])
    cost: float = trial.info[0].cost - trial.devices[u].cost
    return cost


@kernel
def _without_bids(
    params: Records, shared: Records, devices: Records, gain: Array, actions: Array, trial: Trial, out: Array
) -> None:
    """The others' cost had each device bid for nothing, so that its subcarriers pass to the next score."""
    subcarriers = gain.shape[2]
    for i in range(len(out)):
        for u in range(out.shape[1]):
            out[i, u] = np.inf
            if _bids(actions[i], u, subcarriers):
                _restore(trial, devices[i])
                for v in range(out.shape[1]):
                    for entry in range(actions.shape[2]):
                        trial.action[v, entry] = -1.0 if v == u else actions[i, v, entry]
                out[i, u] = _others_cost(params[0], shared[i], gain[i], trial, u)


@kernel
def _without_offloading(
    params: Records,
    shared: Records,
    devices: Records,
    gain: Array,
    actions: Array,
    trial: Trial,
    out: Array,
    scratch: Scratch,
) -> None:
    """The others' cost had each device chosen not to offload, so that their choices are filled in again."""
    for i in range(len(out)):
        for u in range(out.shape[1]):
            out[i, u] = np.inf
            if _bids(actions[i], u, gain.shape[2]):
                _restore(trial, devices[i])
                trial.devices[u].choice &= LOCAL
                fill_in(params[0], shared[i], trial.devices, gain[i], scratch, trial.action)
                out[i, u] = _others_cost(params[0], shared[i], gain[i], trial, u)


@kernel
def _credit(devices: Records, info: Records, without: Array, rewards: Array) -> None:
    """`without` is the others' cost without each device's upload, or infinity where nothing is charged."""
    for i in range(len(rewards)):
        for u in range(rewards.shape[1]):
            cost = devices[i, u].cost
            rewards[i, u] = -cost - max(info[i].cost - cost - without[i, u], 0.0)


def credited(
    world: World, step: Callable[[], None], rewards: Array, marginal: bool, discrete: bool
) -> Callable[[], None]:
    """`step`, which also writes each device's reward."""
    without = np.full(rewards.shape, np.inf)
    stages = [step, bind(_credit, world.devices, world.info, without, rewards)]
    if marginal:
        trial = Trial(world.devices[0].copy(), world.actions[0].copy(), world.info[:1].copy())
        slot = world.params, world.shared, world.devices, world.gain, world.actions, trial, without
        if discrete:
            stages.insert(0, bind(_without_offloading, *slot, new_scratch(*world.gain.shape[1:])))
        else:
            stages.insert(0, bind(_without_bids, *slot))

    def run() -> None:
        for stage in stages:
            stage()

    return run
