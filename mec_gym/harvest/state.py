"""The harvesting system's state and decision, as users see them and as the kernels hold them."""

from typing import NamedTuple

from mec_gym.core.chance import RANGE, STREAM
from mec_gym.core.jit import Array, Records, record
from mec_gym.core.system import info_record


class State(NamedTuple):
    """N devices and K subcarriers. Every field is observed."""

    gain: Array  # (N, K)
    request_rate: Array  # (N,) 1/s
    device_load: Array  # (N,)
    battery_j: Array  # (N,)
    harvest_j: Array  # (N,) this slot's, usable from the next
    fog_load: Array  # ()


class DayState(NamedTuple):
    """The state with `day_slots`: a State's fields, then the time of day."""

    gain: Array
    request_rate: Array
    device_load: Array
    battery_j: Array
    harvest_j: Array
    fog_load: Array
    time_of_day: Array  # () 0 at midnight, ½ at noon


def timeless(state: State | DayState) -> State:
    """Either state as a State, so that a kernel that takes one is compiled once."""
    return State(*state[: len(State._fields)])


class Decision(NamedTuple):
    """The shares are as asked for: the step drops what cannot be done."""

    local_share: Array  # (N,)
    fog_share: Array  # (N,)
    owner: Array  # (K,) -1 for none
    power_w: Array  # (K,) 0 without an owner


class World(NamedTuple):
    params: Records
    shared: Records
    devices: Records
    gain: Array
    sun: Array  # (2, rows): time and GHI, with no rows unless there is an irradiance record
    actions: Array
    raw: Array
    info: Records


# An action row, which ends with one score and then one power per subcarrier.
LOCAL_SHARE, FOG_SHARE, SCORES = range(3)
# The bits of a choice: 0 drops everything, and 3 does both.
LOCAL, OFFLOAD = 1, 2

PARAMS = record(
    **dict.fromkeys(("distance_m", "request_rate", "device_load", "fog_load", "harvest_j"), RANGE),
    slot_s="f8",
    subcarrier_hz="f8",
    noise_w="f8",
    max_power_w="f8",
    path_gain="f8",
    path_loss_exponent="f8",
    request_bits="f8",
    cycles_per_request="f8",
    capacitance="f8",
    device_service_rate="f8",
    fog_service_rate="f8",
    max_utilisation="f8",
    drop_cost="f8",
    max_energy_j="f8",
    min_energy_j="f8",
    battery_capacity_j="f8",
    initial_battery_j="f8",
    energy_packet_j="f8",
    harvest_j_per_ghi="f8",
    time_scale="f8",
    day_slots="i8",
    cloud_share="f8",
    cloud_slots="f8",
    cloud_light="f8",
    clouding_chance="f8",
    peak_light="f8",
    choice_target_j="f8",
    choice_v="f8",
)
SHARED = record(
    STREAM, slot="i8", sun_start_s="f8", day_start="i8", time_of_day="f8", cloudy="?", fog_load="f8"
)
DEVICE = record(
    weight="f8",
    mean_gain="f8",
    request_rate="f8",
    device_load="f8",
    battery_j="f8",
    harvest_j="f8",
    # The slot being played:
    local_share="f8",
    fog_share="f8",
    local_s="f8",
    local_j="f8",
    snr="f8",
    rate_bps="f8",
    power_w="f8",
    cost="f8",
    choice="i8",
)
INFO = info_record(
    "cost",
    "delay_s",
    "requests",
    "dropped_requests",
    "energy_j",
    "battery_j",
    "reward_delay",
    "reward_drops",
)
