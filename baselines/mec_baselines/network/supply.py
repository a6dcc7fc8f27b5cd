"""What a device serves in a slot when a served bit is worth a price.

Everything is in the reward's units: work in mean arrivals, and energy in what running a mean arrival locally
takes. So the CPU serves x for x³. A link is known by its `snr`, the signal to noise ratio at one unit of energy.
"""

import math

from mec_gym.core.jit import Array, Record, Records, indices, kernel, record
from mec_gym.network.config import NetworkConfig

DEVICE = record(
    max_local="f8",  # the most work that the CPU can do
    max_radio_energy="f8",
    band="f8",  # the work sent per nat of ln(1 + SNR)
    snr_per_gain="f8",
    floor="f8",  # the rate floor
    floor_price="f8",  # the charge per unit of work below the floor
)


def device_of(
    config: NetworkConfig,
    noise_w: float,
    amplifier: float = 1.0,
    min_rate_bps: float = 0.0,
    shortfall_weight: float = 0.0,
) -> Records:
    """A one-element array of DEVICE."""
    work_per_bps = config.slot_s / config.mean_arrival_bits
    floor = min_rate_bps * work_per_bps
    return config.pack(
        DEVICE,
        max_local=config.max_cpu_hz / config.cycles_per_bit * work_per_bps,
        max_radio_energy=amplifier * config.max_power_w / config.local_power_w,
        band=config.bandwidth_hz * work_per_bps / math.log(2.0),
        snr_per_gain=config.local_power_w / (amplifier * noise_w),
        floor=floor,
        floor_price=shortfall_weight / floor if floor else 0.0,
    )


@kernel
def run(device: Record, price: float) -> tuple[float, float]:
    """The CPU's work and energy that minimise energy - price · work."""
    work = min(math.sqrt(price / 3.0), device.max_local)
    return work, work * work * work


@kernel
def send(device: Record, price: float, snr: float, max_energy: float) -> tuple[float, float]:
    """The radio's work and energy that minimise energy - price · work."""
    if price * device.band * snr <= 1.0:
        return 0.0, 0.0
    energy = min(price * device.band - 1.0 / snr, max_energy)
    return device.band * math.log1p(snr * energy), energy


@kernel
def supply(device: Record, price: float, snr: float) -> tuple[float, float]:
    """The work and energy of both."""
    local, cpu_energy = run(device, price)
    sent, radio_energy = send(device, price, snr, device.max_radio_energy)
    return local + sent, cpu_energy + radio_energy


@kernel
def price_of(device: Record, work: float, snr: float) -> float:
    """The least price at which `supply` is `work`, or infinity if it never is."""
    high = 3.0 * min(work, device.max_local) ** 2
    if work <= device.max_local:
        if high * device.band * snr <= 1.0:
            return float(high)
    elif work > device.max_local + device.band * math.log1p(snr * device.max_radio_energy):
        return math.inf
    else:
        high = max(high, (device.max_radio_energy + 1.0 / snr) / device.band)
    low = min(3.0 * min(work, device.max_local) ** 2, 1.0 / (device.band * snr))
    while high > low * (1.0 + 1e-7) > 0.0:
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (middle, high) if supply(device, middle, snr)[0] < work else (low, middle)
    return float(high)


@kernel
def fill_prices_of(devices: Records, work: Array, snr: Array, prices: Array) -> None:
    """`price_of` for every `snr` (rows) and `work` (columns)."""
    for i, j in indices(prices.shape):
        prices[i, j] = price_of(devices[0], work[j], snr[i])


@kernel
def with_floor(device: Record, price: float, price_of_floor: float) -> float:
    """The price, raised until the floor is met or missing it is the cheaper course."""
    raised: float = max(price, min(price_of_floor, price + device.floor_price))
    return raised
