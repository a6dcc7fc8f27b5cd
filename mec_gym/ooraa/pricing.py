"""A device's best CPU and power when a bit served is worth `price` joules, buying no more than its backlog."""

from mec_gym.core.jit import Record, kernel
from mec_gym.network.pricing import power_for_rate_w, priced_cpu_hz, priced_power_w
from mec_gym.ooraa.rules import noise_w


@kernel
def useful_cpu_hz(p: Record, price: float, backlog_bits: float) -> float:
    cpu_hz: float = min(priced_cpu_hz(p, price), backlog_bits * p.cycles_per_bit / p.slot_s)
    return cpu_hz


@kernel
def useful_power_w(p: Record, price: float, backlog_bits: float, gain: float, share: float) -> float:
    """For a share above 0 of a server's band."""
    band_hz, floor_w = share * p.bandwidth_hz, noise_w(p, share) / gain
    power_w = priced_power_w(p, price, band_hz, floor_w)
    if power_w > 0.0:
        power_w = min(power_w, power_for_rate_w(backlog_bits / p.slot_s, band_hz, floor_w))
    return power_w
