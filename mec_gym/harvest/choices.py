"""`actions="discrete"`: a device says whether it runs locally and whether it offloads, and the rest is solved.

A device that chooses to run locally switches its CPU on even where that does not pay, so the choice matters.
"""

from typing import NamedTuple

import numpy as np

from mec_gym.core.jit import Array, Record, Records, kernel
from mec_gym.harvest.dealing import BIDDER, deal, planned_power_w
from mec_gym.harvest.rules import write_grant, write_shares
from mec_gym.harvest.slot import describe, fill_floors
from mec_gym.harvest.state import FOG_SHARE, LOCAL, LOCAL_SHARE, OFFLOAD, SCORES


class Scratch(NamedTuple):
    bidders: Records  # (N,)
    floor_w: Array  # (N, K)
    owner: Array  # (K,)
    floors_w: Array  # (K,)


def new_scratch(devices: int, subcarriers: int) -> Scratch:
    floor_w = np.zeros((devices, subcarriers))
    return Scratch(np.zeros(devices, BIDDER), floor_w, np.zeros(subcarriers, np.int64), np.zeros(subcarriers))


@kernel
def fill_in(
    p: Record, shared: Record, devices: Records, gain: Array, scratch: Scratch, action: Array
) -> None:
    """Write the action that the devices' `choice` fields stand for."""
    bidders, floor_w, owner, floors_w = scratch
    for u in range(len(devices)):
        device, bidder = devices[u], bidders[u]
        describe(p, bidder, device.weight, device.request_rate, device.device_load, device.battery_j)
        bidder.price = max(p.choice_target_j - device.battery_j, 0.0) / p.choice_v
        bidder.choice = device.choice
    fill_floors(p, gain, floor_w)
    deal(p, bidders, shared.fog_load, floor_w, owner, floors_w)
    for u in range(len(devices)):
        for entry in range(action.shape[1]):
            action[u, entry] = -1.0
        write_shares(action, u, bidders[u].local_share, bidders[u].fog_share)
    for k in range(len(owner)):
        power_w = planned_power_w(p, bidders, floor_w, owner[k], k)
        if power_w > 0.0:
            write_grant(p, action, k, owner[k], power_w)


@kernel
def choose(
    params: Records,
    shared: Records,
    devices: Records,
    gain: Array,
    choices: Array,
    scratch: Scratch,
    actions: Array,
) -> None:
    for i in range(len(choices)):
        for u in range(choices.shape[1]):
            devices[i, u].choice = choices[i, u]
        fill_in(params[0], shared[i], devices[i], gain[i], scratch, actions[i])


def choices_in(actions: Array) -> Array:
    """A device offloads if it has a fog share and bids for a subcarrier."""
    scores = actions[..., SCORES : (actions.shape[-1] + SCORES) // 2]
    offloads = (actions[..., FOG_SHARE] > -1.0) & (scores.max(axis=-1) > -1.0)
    choices: Array = LOCAL * (actions[..., LOCAL_SHARE] > -1.0).astype(np.int64) + OFFLOAD * offloads
    return choices
