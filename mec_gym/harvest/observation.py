"""What the harvesting system shows: the fields, and the kernel that writes them in the same order."""

from mec_gym.core.jit import Array, Record, Records, lean_kernel
from mec_gym.core.observation import Field, Layout, linear, log1p, logarithmic
from mec_gym.harvest.config import FogConfig


def layout(config: FogConfig) -> Layout:
    mean_rate = sum(config.request_rate) / 2
    load = linear(0.25, 0.125, -2.0, 6.0)
    clock = [Field("time_of_day", linear(0.5, 0.25, -2.0, 2.0))] if config.day_slots else []
    return Layout(
        config.num_devices,
        device=[
            Field("request_rate", linear(mean_rate, mean_rate / 4, -4.0, 4.0)),
            Field("device_load", load),
            Field("battery_j", log1p(0.05 * config.battery_capacity_j, bound=3.0625)),  # full is ln 21
            Field("harvest_j", log1p(0.02 * config.battery_capacity_j)),
        ],
        num_links=config.num_subcarriers,
        # An entry of 0 is an SNR of 20 dB at full power.
        link=[Field("gain", logarithmic(100 * config.noise_w / config.max_power_w, 2.0, bound=16.0))],
        shared=[Field("fog_load", load), *clock],
    )


@lean_kernel
def observe(shared: Record, devices: Records, gain: Array, raw: Array) -> None:
    at = 0
    for u in range(len(devices)):
        device = devices[u]
        raw[at], raw[at + 1] = device.request_rate, device.device_load
        raw[at + 2], raw[at + 3] = device.battery_j, device.harvest_j
        for k in range(gain.shape[1]):
            raw[at + 4 + k] = gain[u, k]
        at += 4 + gain.shape[1]
    raw[at] = shared.fog_load
    if at + 1 < len(raw):
        raw[at + 1] = shared.time_of_day
