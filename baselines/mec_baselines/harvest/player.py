"""One player of the game in `shares`: its best shares at a toll, with its rate and power held fixed."""

from mec_gym.core.jit import Record, kernel, record
from mec_gym.harvest.rules import local_delay_s
from mec_gym.harvest.slot import DEVICE, MARGIN, local_at_slope, local_slope, most_local

IDLE, LOCAL_OFF, LOCAL_ON = range(3)  # a device's cases, which differ by fixed charges of energy
_LEAST_LOCAL = 1e-6  # the smallest share that still switches the CPU on after float32

PLAYER = record(
    DEVICE,
    upload_s="f8",  # to upload everything; infinite without a link
    upload_j="f8",
    case="i8",
    barred="?",  # from switching its case, which did not help
    local_share="f8",
    fog_share="f8",
)


@kernel
def _local_beside(device: Record, wanted: float, fog: float) -> tuple[float, float, float]:
    """The local share that fits beside a fog share, and its first two derivatives in the fog share."""
    left_j = device.budget_j - fog * device.upload_j
    slack = device.cpu_w / (left_j * device.request_rate)
    affordable = device.service_rate / device.request_rate - slack
    if wanted <= min(affordable, 1.0 - fog):
        return wanted, 0.0, 0.0
    if 1.0 - fog <= affordable:
        return 1.0 - fog, -1.0, 0.0
    pace = device.upload_j / left_j
    return affordable, -slack * pace, -2.0 * slack * pace * pace


@kernel
def _fog_slope(device: Record, wanted: float, toll: float, fog: float) -> tuple[float, float]:
    """The first two derivatives of a player's cost in its fog share, with the local share following it."""
    bend = 2.0 * device.weight * device.upload_s
    slope = bend * fog + toll + device.price * device.upload_j - device.drop_cost
    if wanted > 0.0:
        local, fall, fall_bend = _local_beside(device, wanted, fog)
        own, own_bend = local_slope(device, device.price, local)
        slope += (own - device.drop_cost) * fall
        bend += own_bend * fall * fall + (own - device.drop_cost) * fall_bend
    return slope, bend


@kernel
def _best_fog(device: Record, wanted: float, toll: float, most: float) -> tuple[float, float]:
    """The best fog share up to `most`, and how fast it falls as the toll rises (0 at a corner)."""
    low, high, fog = 0.0, most, most
    if most <= 0.0 or _fog_slope(device, wanted, toll, 0.0)[0] >= 0.0:
        return 0.0, 0.0
    for _ in range(100):
        slope, bend = _fog_slope(device, wanted, toll, fog)
        if abs(slope) < 1e-11 * bend:
            return fog, 1.0 / bend
        low, high = (fog, high) if slope < 0.0 else (low, fog)
        if high - low < 1e-11:
            break
        fog = fog - slope / bend if low < fog - slope / bend < high else 0.5 * (low + high)
    return fog, 0.0


@kernel
def least_local_j(device: Record) -> float:
    energy_j: float = device.cpu_w / max(device.service_rate - _LEAST_LOCAL * device.request_rate, 0.0)
    return energy_j


@kernel
def best_shares(p: Record, device: Record, case: int, toll: float) -> tuple[float, float, float]:
    """A player's local and fog shares at a toll per fog share, and the fog share's fall with the toll."""
    if case == IDLE:
        return 0.0, 0.0, 0.0
    wanted, most, left_j = 0.0, 1.0, device.budget_j
    if case == LOCAL_ON:
        wanted, most, left_j = most_local(p, device), 1.0 - _LEAST_LOCAL, left_j - least_local_j(device)
        if local_slope(device, device.price, 0.0)[0] > 0.0:  # else the reward for energy outweighs all delay
            wanted = max(min(local_at_slope(device, device.price, device.drop_cost), wanted), _LEAST_LOCAL)
    most = min(most, p.slot_s * (1.0 - MARGIN) / device.upload_s, left_j / device.upload_j)
    fog, fall = _best_fog(device, wanted, toll, most)
    return _local_beside(device, wanted, fog)[0] if case == LOCAL_ON else 0.0, fog, fall


@kernel
def own_cost(p: Record, device: Record, local: float, fog: float) -> float:
    """A player's part of SP1, all but the wait at the node."""
    delay_s = energy_j = 0.0
    if local > 0.0:
        local_s = local_delay_s(device.service_rate, local * device.request_rate)
        delay_s, energy_j = local * local_s, device.cpu_w * local_s
    if fog > 0.0:
        delay_s, energy_j = delay_s + fog * fog * device.upload_s, energy_j + fog * device.upload_j
    energy_j = max(energy_j, p.min_energy_j) if local + fog > 0.0 else 0.0
    cost: float = device.weight * delay_s + device.drop_cost * (1.0 - local - fog) + device.price * energy_j
    return cost
