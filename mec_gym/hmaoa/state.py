"""HMAOA's state and decision, as users see them and as the kernels hold them."""

from typing import NamedTuple

from mec_gym.core.chance import RANGE, STREAM
from mec_gym.core.jit import Array, Records, record
from mec_gym.core.system import info_record


class State(NamedTuple):
    """N vehicles; a field is (N,) unless marked. An inactive row holds fixed placeholders.

    In MEC-HMAOA-v0 the last four are constants, left out of the observation: all is free, nothing to release.
    """

    path: Array  # (N, path_points, 2) m from the station, at evenly spaced times from 0 to the horizon
    local_cpu_hz: Array
    time_preference: Array
    priority: Array
    data_bits: Array
    cycles: Array
    deadline_s: Array
    urgent: Array
    active: Array
    coverage_s: Array  # time left in coverage, at most the horizon
    limit_s: Array  # the lesser of that and the deadline
    upload_s: Array  # with a tenth of the whole band; past the horizon, at the rate reached there
    local_s: Array  # the local run time
    free_bandwidth_hz: Array  # ()
    free_cpu_hz: Array  # ()
    releasing_bandwidth_hz: Array  # (rounds in the horizon,): entry j comes free j + 1 rounds from now
    releasing_cpu_hz: Array  # likewise


class Decision(NamedTuple):
    """One value per vehicle."""

    offload: Array
    cpu_hz: Array  # 0 for a local task


class World(NamedTuple):
    params: Records  # (1,)
    shared: Records  # (n,)
    vehicles: Records  # (n, N)
    paths: Array  # (n, N, path_points, 2)
    releasing: Array  # (n, 2, held rounds): band, then CPU
    actions: Array
    raw: Array
    info: Records


OFFLOAD, CPU = range(2)  # an action row
BAND = 0  # with CPU, the rows of `releasing`

PARAMS = record(
    speed_mps=RANGE,
    heading_rad=RANGE,
    local_cpu_hz=RANGE,
    time_preference=RANGE,
    priority=RANGE,
    data_bits=RANGE,
    cycles=RANGE,
    deadline_s=RANGE,
    **dict.fromkeys(
        "radius_m bandwidth_hz server_cpu_hz power_w log_snr_hz path_loss_exponent horizon_s "  # noqa: SIM905
        "energy_coefficient energy_exponent urgent_probability miss_penalty slot_s request_probability "
        "time_scale trace_loop_s".split(),
        "f8",
    ),
)
SHARED = record(STREAM, trace_time_s="f8", free_bandwidth_hz="f8", free_cpu_hz="f8")
TASK = record(
    local_cpu_hz="f8",
    time_preference="f8",
    priority="f8",
    data_bits="f8",
    cycles="f8",
    limit_s="f8",
    urgent="?",
    active="?",
)
VEHICLE = record(
    TASK, deadline_s="f8", coverage_s="f8", visit="i8", offload="?", cpu_hz="f8", band_hz="f8", upload_s="f8"
)
INFO = info_record("utility", "offloaded", "failed", "missed_deadlines", "reward_utility", "reward_missed")
