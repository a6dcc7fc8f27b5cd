"""What OMORA shows: the fields, and the kernel that writes them in the same order."""

from mec_gym.core.jit import Array, Records, lean_kernel
from mec_gym.core.observation import Layout, flag
from mec_gym.network.observation import arrivals_field, gain_fields, queue_field
from mec_gym.network.short_loops import keep_loops_scalar
from mec_gym.omora.config import OmoraConfig


def layout(config: OmoraConfig) -> Layout:
    gain, mean_gain = gain_fields(config, typical_power_w=config.max_power_w)
    return Layout(
        config.num_devices,
        device=[flag("active"), arrivals_field(config), queue_field("queue", config)],
        num_links=config.num_servers,
        link=[gain, flag("server"), *mean_gain],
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
            row[at], row[at + 1], row[at + 2] = device.active, device.arrivals, device.queue
            for m in range(servers):
                row[at + 3 + m], row[at + 3 + servers + m] = gain[i, u, m], 0.0
                if means:
                    row[at + 3 + 2 * servers + m] = mean_gain[i, u, m]
            if device.active and device.last_server >= 0:
                row[at + 3 + servers + device.last_server] = 1.0
            at += 3 + servers * (2 + means)
