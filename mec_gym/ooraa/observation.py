"""What OORAA shows: the fields, and the kernel that writes them in the same order."""

from mec_gym.core.jit import Array, Records, lean_kernel
from mec_gym.core.observation import Field, Layout, flag, log1p
from mec_gym.network.observation import arrivals_field, gain_fields, queue_field
from mec_gym.network.short_loops import keep_loops_scalar
from mec_gym.ooraa.config import OoraaConfig


def layout(config: OoraaConfig) -> Layout:
    local_j_per_bit = config.slot_s * config.local_power_w / config.mean_arrival_bits
    gain, mean_gain = gain_fields(config, typical_power_w=0.003 * config.max_power_w)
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
    keep_loops_scalar()
    servers, means = gain.shape[2], params[0].observe_mean_gain
    for i in members:
        row, at = raw[i].flat, 0
        for u in range(gain.shape[1]):
            device = devices[i, u]
            row[at], row[at + 1] = device.active, device.arrivals
            row[at + 2], row[at + 3] = device.local_queue, device.offload_queue
            for m in range(servers):
                row[at + 4 + m] = gain[i, u, m]
                if means:
                    row[at + 4 + servers + m] = mean_gain[i, u, m]
            at += 4 + servers * (1 + means)
        bits = shared[i].total_capacity_bits
        row[at] = shared[i].total_energy_j / bits if bits > 0.0 else 0.0
