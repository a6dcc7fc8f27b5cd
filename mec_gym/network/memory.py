"""What makes one slot resemble the last: fading that drifts, and arrivals in bursts. Both are ours.

Each is a stage of its own before `draw_slot`, which a system runs only if its parameters ask for it.
"""

import math

from mec_gym.core.chance import exponential, unit
from mec_gym.core.jit import Array, Records, lean_kernel
from mec_gym.network.motion import BEFORE_START


@lean_kernel
def drift_fading(params: Records, shared: Records, fading: Array, members: Array) -> None:
    """One step of h ← r·h + √(1 - r²)·w, for complex Gaussian h and w of unit power. `fading` is |h|².

    The phase of w is uniform, so only its angle to h matters, and h's own phase need not be kept.
    """
    kept = params[0].fading_correlation
    for i in members:
        for u in range(fading.shape[1]):
            for m in range(fading.shape[2]):
                fresh = (1.0 - kept * kept) * exponential(shared[i])
                along = math.sqrt(fresh) * math.cos(math.pi * unit(shared[i]))
                across_squared = max(fresh - along * along, 0.0)
                fading[i, u, m] = (kept * math.sqrt(fading[i, u, m]) + along) ** 2 + across_squared


@lean_kernel
def switch_bursts(params: Records, shared: Records, devices: Records, members: Array) -> None:
    """One step of each device's two-state Markov chain, which starts in its steady state."""
    p = params[0]
    ends = 1.0 / p.burst_slots
    begins = ends * p.burst_share / (1.0 - p.burst_share)
    for i in members:
        for u in range(devices.shape[1]):
            device = devices[i, u]
            chance = 1.0 - ends if device.load > 0.0 else begins
            if shared[i].slot == BEFORE_START:
                chance = p.burst_share
            device.load = 1.0 / p.burst_share if unit(shared[i]) < chance else 0.0
