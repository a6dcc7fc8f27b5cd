"""What OMORA shows: the fields, and the kernel that writes them in the same order."""

from mec_gym.core.jit import Array, Records, lean_kernel
from mec_gym.core.observation import Layout, flag
from mec_gym.network.observation import arrivals_field, gain_field, queue_field
from mec_gym.omora.config import OmoraConfig


def layout(config: OmoraConfig) -> Layout:
    return Layout(
        config.num_devices,
        device=[flag("active"), arrivals_field(config), queue_field("queue", config)],
        num_links=config.num_servers,
        link=[gain_field(config, config.disturbance_w, typical_power_w=config.max_power_w), flag("server")],
    )


@lean_kernel
def observe(devices: Records, gain: Array, raw: Array) -> None:
    at, servers = 0, gain.shape[1]
    for u in range(len(devices)):
        device = devices[u]
        for value in (1.0 * device.active, device.arrivals, device.queue):
            raw[at] = value
            at += 1
        for m in range(servers):
            raw[at + m] = gain[u, m]
            raw[at + servers + m] = device.last_server == m
        at += 2 * servers
