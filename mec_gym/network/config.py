"""The parameters of a network of devices and servers."""

import warnings
from typing import Annotated, Any, Literal, Self

from pydantic import StrictBool, model_validator

from mec_gym.core.parameters import (
    SMALLEST,
    Fraction,
    NonNegative,
    NonNegativeRange,
    Pair,
    Parameters,
    Positive,
    number,
    pair,
    param,
    whole,
)
from mec_gym.data.scene import Scene, place
from mec_gym.data.sources import SitesSource, TraceSource

MAX_DEVICES = 5_000
MAX_SERVERS = 1_000
MAX_PAIRS = 1_000_000

ServerCount = Annotated[int, whole(1, MAX_SERVERS)]
Area = Annotated[Pair, pair(1e-3, 1e8, ordered=False)]
Placement = Literal["area", "devices"]
BurstShare = Annotated[float, number(1e-6, 1)]

# Descriptions that the scenarios repeat.
FADING_CORRELATION = "Correlation of a link's complex channel from one slot to the next"
BURST_SHARE = "Share of slots in a burst of arrivals, at the same mean; 1 for steady arrivals"
CHOICE_V = "With discrete actions, the V at which CPU and power are filled in"
OBSERVE_MEAN_GAIN = "Also observe each link's gain without its fading"


class NetworkConfig(Parameters):
    num_devices: Annotated[int, whole(1, MAX_DEVICES)] = param(10, "Devices")
    num_servers: ServerCount = param(3, "Servers; with `servers`, all its sites unless fewer are asked for")
    server_capacity: Annotated[int, whole(1, MAX_DEVICES)] = param(4, "Devices that one server can seat")
    area_m: Area = param((100.0, 100.0), "Width and height")
    slot_s: Positive
    arrival_bits: NonNegativeRange
    bandwidth_hz: Positive
    interference_w: NonNegative
    speed_mps: NonNegative
    max_power_w: Positive = param(1.0, "Highest transmit power")
    max_cpu_hz: Positive = param(2.15e9, "Highest CPU frequency of a device")
    cycles_per_bit: Positive = param(737.5, "Work per bit, L")
    capacitance: Positive = param(1e-28, "κ: a CPU at f draws κf³")
    path_gain: Positive = param(1e-4, "Mean gain at 1 m")
    path_loss_exponent: Annotated[float, number(0, 8)] = param(4.0, "Gain falls as distance to this power")
    fading_correlation: Fraction = param(0.0, FADING_CORRELATION)
    burst_share: BurstShare = param(1.0, BURST_SHARE)
    burst_slots: Annotated[float, number(1, 1e9)] = param(20.0, "Mean length of a burst", ours=True)
    observe_mean_gain: StrictBool = param(False, OBSERVE_MEAN_GAIN)
    backlog_weight: NonNegative
    growth_weight: NonNegative
    choice_v: Positive
    servers: SitesSource = param(None, "Base-station sites, as a file or an array; they set the area")
    server_placement: Placement = param("area", "`devices` puts the servers where the trace's devices are")
    trace: TraceSource = param(None, "Recorded movement, as a file or an array, in place of the walk")
    time_scale: Positive = param(1.0, "Seconds of the trace per simulated second")

    @model_validator(mode="wrap")
    @classmethod
    def _fit_to_data(cls, values: dict[str, Any], build: Any) -> Any:
        """Sites set the number of servers, and sites or a trace set the area."""
        at_devices = values.get("server_placement") == "devices"  # `place` refuses that without a trace
        if values.get("servers") is None and values.get("trace") is None and not at_devices:
            return build(values)
        data = _Data.parse({name: values[name] for name in _Data.model_fields if name in values}, "the data")
        wanted = data.num_servers if "num_servers" in values or data.servers is None else None
        scene = place(data.servers, data.trace, wanted, data.server_placement)
        area = (float(scene.area_m[0]), float(scene.area_m[1]))
        if "area_m" in values and data.area_m != area:
            raise ValueError(
                f"area_m={values['area_m']!r} is not allowed: servers or trace set it, to {area[0]:.0f} by "
                f"{area[1]:.0f} m"
            )
        count = data.num_servers if scene.server_xy_m is None else len(scene.server_xy_m)
        if count > MAX_SERVERS:
            raise ValueError(f"servers has {count:,} sites: set num_servers to {MAX_SERVERS:,} or fewer")
        return build(values | dict(data) | {"num_servers": count, "area_m": area})

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.num_devices * self.num_servers > MAX_PAIRS:
            raise ValueError(
                f"num_devices={self.num_devices} with num_servers={self.num_servers} is not allowed: "
                f"their product must be at most {MAX_PAIRS:,}"
            )
        if self.mean_arrival_bits < SMALLEST:
            raise ValueError(f"arrival_bits={self.arrival_bits} is not allowed: its mean must be above 0")
        return self

    @model_validator(mode="after")
    def _check_bursts(self) -> Self:
        if self.burst_share == 1.0:
            if self.burst_slots != type(self).model_fields["burst_slots"].default:
                warnings.warn("burst_slots has no effect unless burst_share is below 1", stacklevel=2)
        elif self.burst_slots < (least := self.burst_share / (1.0 - self.burst_share)) * (1.0 - 1e-9):
            raise ValueError(
                f"burst_slots={self.burst_slots:g} is not allowed with burst_share={self.burst_share:g}: a pause "
                f"lasts a slot or more, so a burst must last {least:g} or more"
            )
        return self

    @property
    def mean_arrival_bits(self) -> float:
        return sum(self.arrival_bits) / 2

    @property
    def local_power_w(self) -> float:
        """What one device draws when it runs its mean load itself: the unit of the reward's cost term."""
        return self.capacitance * (self.mean_arrival_bits * self.cycles_per_bit / self.slot_s) ** 3

    @property
    def disturbance_w(self) -> float:
        """Interference and noise on a link that has a whole band."""
        raise NotImplementedError

    def scene(self) -> Scene | None:
        if self.servers is None and self.trace is None:
            return None
        return place(self.servers, self.trace, self.num_servers, self.server_placement)


class _Data(Parameters):
    """The parameters that must be read before the others can be filled in."""

    num_servers: ServerCount = 3
    area_m: Area = (100.0, 100.0)
    servers: SitesSource = None
    server_placement: Placement = "area"
    trace: TraceSource = None
