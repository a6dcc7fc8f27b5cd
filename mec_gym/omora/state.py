"""OMORA's state and decision, as users see them and as the kernels hold them."""

from typing import NamedTuple

from mec_gym.core.jit import Array, record
from mec_gym.core.system import info_record
from mec_gym.network.motion import NETWORK_DEVICE, NETWORK_PARAMS


class State(NamedTuple):
    """U devices and M servers. The two sets of positions are not observed."""

    positions: Array  # (U, 2) m
    server_positions: Array  # (M, 2) m
    gain: Array  # (U, M)
    arrivals: Array  # (U,) bits; they join the queue after this slot's service
    queue: Array  # (U,) bits
    server: Array  # (U,) the last slot's; -1 for a device that is inactive, or was
    active: Array  # (U,)
    mean_gain: Array  # (U, M) the gain without fading; observed only with `observe_mean_gain`


class Decision(NamedTuple):
    """One value per device."""

    cpu_hz: Array
    power_w: Array
    server: Array  # -1 for an inactive device


# An action row, which ends with one score per server.
CPU, POWER, SCORES = range(3)

PARAMS = record(
    NETWORK_PARAMS,
    disturbance_w="f8",
    amplifier="f8",
    circuit_power_w="f8",
    cost_per_migration="f8",
    min_rate_bps="f8",
    shortfall_weight="f8",
)
CHOICE = record(cpu_hz="f8", power_w="f8", server="i8")
DEVICE = record(NETWORK_DEVICE, CHOICE, queue="f8", last_server="i8")
INFO = info_record(
    "service_cost",
    "power_w",
    "migrations",
    "arrived_bits",
    "served_bits",
    "backlog_bits",
    "rate_shortfall",
    "reward_cost",
    "reward_backlog",
    "reward_growth",
    "reward_shortfall",
)
