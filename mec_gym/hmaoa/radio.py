"""The expected rate under Rayleigh fading, and the upload time along a path.

Numbers in brackets are equations of the paper named in rules.py.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import exp1

from mec_gym.core.jit import Array, Record, kernel, lean_kernel
from mec_gym.hmaoa.coverage import disc_times

NEAREST_M = 1.0
_LOWEST, _HIGHEST, _PER_UNIT = -6.5, 20.0, 256  # the table, over the logarithm of the SNR
_INVERSE_SNR = np.exp(-_LOWEST - np.arange((_HIGHEST - _LOWEST) * _PER_UNIT + 2) / _PER_UNIT)
_NATS = np.exp(_INVERSE_SNR) * exp1(_INVERSE_SNR)
_GAUSS = math.sqrt(0.15)  # the outer nodes of the three-point Gauss rule, from the middle of (0, 1)


class _Link(NamedTuple):
    """A vehicle on one straight leg, which starts at time 0."""

    x: float
    y: float
    vx: float
    vy: float
    log_snr: float  # at 1 m
    exponent: float


@kernel
def expected_nats(log_snr: float) -> float:
    """E ln(1 + s|h|²) = e^(1/s)·E₁(1/s), which [4] approximates. Past the table its series take over."""
    if log_snr >= _HIGHEST:
        return log_snr - np.euler_gamma
    if not log_snr > _LOWEST:
        snr = math.exp(log_snr)
        return snr * (1.0 - snr + 2.0 * snr * snr)
    place = (log_snr - _LOWEST) * _PER_UNIT
    row = int(place)
    return float(_NATS[row] + (place - row) * (_NATS[row + 1] - _NATS[row]))


@kernel
def _distance2(link: _Link, time_s: float) -> float:
    return max((link.x + link.vx * time_s) ** 2 + (link.y + link.vy * time_s) ** 2, NEAREST_M**2)


@kernel
def _nats(link: _Link, time_s: float) -> float:
    return expected_nats(link.log_snr - 0.5 * link.exponent * math.log(_distance2(link, time_s)))


@kernel
def _sent(link: _Link, start_s: float, span_s: float) -> float:
    """Nats per hertz over a span in which the rate is smooth."""
    middle, side = start_s + 0.5 * span_s, _GAUSS * span_s
    outer = _nats(link, middle - side) + _nats(link, middle + side)
    return span_s * (5.0 * outer + 8.0 * _nats(link, middle)) / 18.0


@kernel
def _finish(link: _Link, start_s: float, span_s: float, left: float, guess_s: float) -> float:
    """The part of a span that sends `left`. After a Newton step of 0.1%, the error is under 1e-6."""
    for _ in range(20):
        step_s = (left - _sent(link, start_s, guess_s)) / _nats(link, start_s + guess_s)
        guess_s = min(max(guess_s + step_s, 0.0), span_s)
        if abs(step_s) <= 1e-3 * guess_s:
            break
    return guess_s


@kernel
def _send_leg(link: _Link, leg_s: float, left: float) -> tuple[float, float]:
    """The time spent on a leg, and what is left to send after it.

    Spans shrink with the distance to the mast, and end where the path crosses the circle of NEAREST_M.
    """
    pace = 1.0 / (max(link.exponent, 3.0) * math.sqrt(link.vx**2 + link.vy**2))
    near_s, away_s = disc_times(link.x, link.y, link.vx, link.vy, NEAREST_M)
    now_s = 0.0
    while now_s < leg_s:
        stop_s = near_s if now_s < near_s else away_s if now_s < away_s else leg_s
        end_s = min(now_s + max(pace * math.sqrt(_distance2(link, now_s)), 1e-12 * leg_s), stop_s, leg_s)
        span_s = end_s - now_s
        sent = _sent(link, now_s, span_s)
        if sent >= left:
            return now_s + _finish(link, now_s, span_s, left, span_s * left / sent), 0.0
        now_s, left = end_s, left - sent
    return leg_s, left


@lean_kernel
def upload_time(p: Record, path: Array, data_bits: float, band_hz: float) -> float:
    """[5]. Past the horizon, where every offload fails, the vehicle counts as standing still."""
    if band_hz <= 0.0:
        return math.inf
    legs = len(path) - 1
    leg_s, log_snr = p.horizon_s / legs, p.log_snr_hz - math.log(band_hz)
    left = data_bits * math.log(2.0) / band_hz
    for leg in range(legs):
        x, y = path[leg, 0], path[leg, 1]
        vx, vy = (path[leg + 1, 0] - x) / leg_s, (path[leg + 1, 1] - y) / leg_s
        spent_s, left = _send_leg(_Link(x, y, vx, vy, log_snr, p.path_loss_exponent), leg_s, left)
        if left == 0.0:
            return float(leg * leg_s + spent_s)
    parked = _Link(path[legs, 0], path[legs, 1], 0.0, 0.0, log_snr, p.path_loss_exponent)
    return float(p.horizon_s + left / _nats(parked, 0.0))
