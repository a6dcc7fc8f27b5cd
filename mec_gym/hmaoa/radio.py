"""The expected rate under Rayleigh fading. Numbers in brackets are equations of the paper named in rules.py."""

import math

import numpy as np
from scipy.special import exp1

from mec_gym.core.jit import kernel

_LOWEST, _HIGHEST, _PER_UNIT = -6.5, 20.0, 256  # the table, over the logarithm of the SNR
_INVERSE_SNR = np.exp(-_LOWEST - np.arange((_HIGHEST - _LOWEST) * _PER_UNIT + 2) / _PER_UNIT)
_NATS = np.exp(_INVERSE_SNR) * exp1(_INVERSE_SNR)


@kernel
def expected_nats(log_snr: float) -> float:
    """E ln(1 + s|h|²) = e^(1/s)·E₁(1/s), which [4] approximates. Past the table its series take over."""
    if log_snr >= _HIGHEST:
        return log_snr - np.euler_gamma
    if not log_snr > _LOWEST:
        snr = math.exp(log_snr)
        return snr * (1.0 - snr + 2.0 * snr * snr)
    place = (log_snr - _LOWEST) * _PER_UNIT
    row = np.uint32(place)
    return float(_NATS[row] + (place - row) * (_NATS[row + 1] - _NATS[row]))
