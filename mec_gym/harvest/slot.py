"""One slot's problem, as the choices and every policy see it: minimise cost + Σ price · energy.

That is the papers' P2 divided by V, where a device's price is minus its queue over V.
"""

import math

from mec_gym.core.jit import Array, Record, kernel, lean_kernel, record
from mec_gym.harvest.rules import LN2, budget_j, cpu_power_w

MARGIN = 1e-5  # kept from every limit, because observations and actions are float32

DEVICE = record(
    weight="f8",
    request_rate="f8",
    service_rate="f8",
    cpu_w="f8",
    budget_j="f8",
    drop_cost="f8",  # of dropping everything, weighted
    upload_nat_s="f8",  # the time to upload everything, times the link's Σ ln(1 + SNR)
    price="f8",  # cost per joule
)


@kernel
def describe(p: Record, device: Record, weight: float, rate: float, load: float, battery_j: float) -> None:
    """Fill a DEVICE but for its price."""
    device.weight, device.request_rate = weight, max(rate, 0.0)
    device.service_rate = p.device_service_rate * (1.0 - load)
    device.cpu_w = cpu_power_w(p, device.service_rate)
    # A battery of exactly `min_energy_j` is common, and may be read as a little less.
    device.budget_j = budget_j(p, battery_j * (1.0 + MARGIN)) * (1.0 - 2.0 * MARGIN)
    device.drop_cost = weight * p.drop_cost * device.request_rate * p.slot_s
    device.upload_nat_s = device.request_rate * p.request_bits * p.slot_s * LN2 / p.subcarrier_hz


@kernel
def fill_floors(p: Record, gain: Array, floor_w: Array) -> None:
    """Noise over gain: the power at which each device has an SNR of 1 on each subcarrier."""
    for u in range(gain.shape[0]):
        for k in range(gain.shape[1]):
            floor_w[u, k] = min(p.noise_w / gain[u, k], 1e20 * p.max_power_w)


@kernel
def fill_to(p: Record, level_w: float, floor_w: float) -> float:
    """Water-filling: a subcarrier's power at a level."""
    power_w: float = min(max(level_w - floor_w, 0.0), p.max_power_w)
    return power_w


@lean_kernel
def link_at(p: Record, level_w: float, floors_w: Array, count: int) -> tuple[float, float, int]:
    """Σ ln(1 + SNR) and Σ power on the first `count` floors, and how many are neither off nor full."""
    nats, product, total_w, filling = 0.0, 1.0, 0.0, 0
    for j in range(count):
        power_w = fill_to(p, level_w, floors_w[j])
        product *= 1.0 + power_w / floors_w[j]
        total_w += power_w
        filling += 0.0 < power_w < p.max_power_w
        if product > 1e100:
            nats, product = nats + math.log(product), 1.0
    return nats + math.log(product), total_w, filling


@lean_kernel
def gather(floor_w: Array, owner: Array, u: int, floors_w: Array) -> int:
    """Copy the floors of a device's subcarriers to the front of `floors_w`, and count them."""
    count = 0
    for k in range(len(owner)):
        if owner[k] == u:
            floors_w[count] = floor_w[u, k]
            count += 1
    return count


@kernel
def most_local(p: Record, device: Record) -> float:
    """The largest local share that keeps the queue stable."""
    share: float = min(p.max_utilisation * device.service_rate / device.request_rate * (1.0 - MARGIN), 1.0)
    return share


@kernel
def local_slope(device: Record, price: float, share: float) -> tuple[float, float]:
    """The first two derivatives of the local cost, (ω · share + price · CPU power) / (μ - share · A)."""
    delay_s = 1.0 / (device.service_rate - share * device.request_rate)
    slope = (device.weight * device.service_rate + price * device.cpu_w * device.request_rate) * delay_s**2
    return slope, 2.0 * slope * device.request_rate * delay_s


@kernel
def local_at_slope(device: Record, price: float, slope: float) -> float:
    """The local share, unbounded, at which the local cost has this slope. The price is not negative."""
    scale = device.weight * device.service_rate + price * device.cpu_w * device.request_rate
    share: float = (device.service_rate - math.sqrt(scale / slope)) / device.request_rate
    return share
