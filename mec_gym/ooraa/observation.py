"""What OORAA shows: the fields, and the kernel that writes them in the same order."""

from mec_gym.core.jit import Array, Records, lean_kernel
from mec_gym.core.observation import Field, Layout, flag, log1p
from mec_gym.network.observation import arrivals_field, gain_fields, queue_field
from mec_gym.ooraa.config import OoraaConfig


def layout(config: OoraaConfig) -> Layout:
    noise_w = config.interference_w + config.bandwidth_hz * config.noise_w_per_hz
    local_j_per_bit = config.slot_s * config.local_power_w / config.mean_arrival_bits
    gain, mean_gain = gain_fields(config, noise_w, typical_power_w=0.003 * config.max_power_w)
    return Layout(
        config.num_devices,
        device=[
            flag("active"),
            arrivals_field(config),
            queue_field("local_queue", config),
            queue_field("offload_queue", config),
        ],
        num_links=config.num_servers,
        link=[gain, *mean_gain],
        shared=[Field("energy_per_bit", log1p(0.1 * local_j_per_bit))],
    )


@lean_kernel
def observe(
    params: Records,
    shared: Records,
    devices: Records,
    gain: Array,
    mean_gain: Array,
    raw: Array,
    members: Array,
) -> None:
    servers = gain.shape[2]
    for i in members:
        at = 0
        for u in range(gain.shape[1]):
            device = devices[i, u]
            for value in (1.0 * device.active, device.arrivals, device.local_queue, device.offload_queue):
                raw[i, at] = value
                at += 1
            for m in range(servers):
                raw[i, at] = gain[i, u, m]
                at += 1
            for m in range(servers * params[0].observe_mean_gain):
                raw[i, at] = mean_gain[i, u, m]
                at += 1
        bits = shared[i].total_capacity_bits
        raw[i, at] = shared[i].total_energy_j / bits if bits > 0.0 else 0.0
