"""OORAA's state and decision, as users see them and as the kernels hold them."""

from typing import NamedTuple

from mec_gym.core.jit import Array, record
from mec_gym.core.system import info_record
from mec_gym.network.motion import NETWORK_DEVICE, NETWORK_PARAMS, NETWORK_SHARED


class State(NamedTuple):
    """U devices and M servers. The two sets of positions are not observed."""

    positions: Array  # (U, 2) m
    server_positions: Array  # (M, 2) m
    gain: Array  # (U, M)
    arrivals: Array  # (U,) bits; they join the queues after this slot's service
    local_queue: Array  # (U,) bits
    offload_queue: Array  # (U,) bits
    energy_per_bit: Array  # () J: the running η of [16], over capacity bits
    active: Array  # (U,)
    mean_gain: Array  # (U, M) the gain without fading; observed only with `observe_mean_gain`


class Decision(NamedTuple):
    """One value per device."""

    local_share: Array
    cpu_hz: Array
    power_w: Array
    bandwidth_share: Array
    server: Array  # -1 for none


# An action row, which ends with one score per server.
LOCAL_SHARE, CPU, POWER, BANDWIDTH, SCORES = range(5)

PARAMS = record(NETWORK_PARAMS, noise_w_per_hz="f8")
SHARED = record(NETWORK_SHARED, total_energy_j="f8", total_capacity_bits="f8")
CHOICE = record(local_share="f8", cpu_hz="f8", power_w="f8", bandwidth_share="f8", server="i8")
DEVICE = record(NETWORK_DEVICE, CHOICE, local_queue="f8", offload_queue="f8")
INFO = info_record(
    "energy_j",
    "arrived_bits",
    "served_bits",
    "capacity_bits",
    "backlog_bits",
    "reward_energy",
    "reward_backlog",
    "reward_growth",
)
