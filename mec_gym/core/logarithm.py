"""A logarithm that the compiler can vectorise. A step takes some eighty, and libm's would be half its cost."""

import math

import numpy as np

from mec_gym.core.jit import kernel

LN2 = math.log(2.0)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@kernel
def log(x: float) -> float:
    """ln x for a finite x from 1e-307 up, within a few units in the last place."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)  # between √½ and √2
    s = (mantissa - 1.0) / (mantissa + 1.0)  # ln(mantissa) = 2 atanh(s) = 2 (s + s³/3 + s⁵/5 + ...)
    z = s * s
    tail = 1 / 11 + z * (1 / 13 + z * (1 / 15 + z * (1 / 17 + z * (1 / 19))))
    series = 1.0 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * tail))))
    return float(2.0 * s * series + np.int32(exponent) * LN2)
