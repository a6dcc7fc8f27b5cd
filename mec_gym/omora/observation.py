"""What OMORA shows: the fields, and the kernel that writes them in the same order."""

from mec_gym.core.jit import Array, Records, lean_kernel
from mec_gym.core.observation import Layout, flag
from mec_gym.network.observation import arrivals_field, gain_fields, queue_field
from mec_gym.omora.config import OmoraConfig


def layout(config: OmoraConfig) -> Layout:
    gain, mean_gain = gain_fields(config, config.disturbance_w, typical_power_w=config.max_power_w)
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
    servers = gain.shape[2]
    for i in members:
        at = 0
        for u in range(gain.shape[1]):
            device = devices[i, u]
            for value in (1.0 * device.active, device.arrivals, device.queue):
                raw[i, at] = value
                at += 1
            for m in range(servers):
                raw[i, at + m] = gain[i, u, m]
                raw[i, at + servers + m] = device.active and device.last_server == m
            at += 2 * servers
            for m in range(servers * params[0].observe_mean_gain):
                raw[i, at] = mean_gain[i, u, m]
                at += 1
