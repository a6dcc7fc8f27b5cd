"""The dynamic program of one device's queue, solved for prices: the slopes of its cost to go.

A state is the link's mean and fade, the phase of the arrivals, and the queue. Each round steps the prices one slot
back in time, and the distribution over states one slot forward. That distribution stands for the other devices.
"""

from typing import Any

import numpy as np

from mec_baselines.network.curves import QUEUES, Plan, between, work_at
from mec_baselines.network.supply import fill_prices_of
from mec_baselines.network.survey import Channel
from mec_gym.core.jit import Array, Records, indices, kernel
from mec_gym.core.system import System
from mec_gym.network.config import NetworkConfig

HORIZON = 120  # slots, after which what is left is charged `growth_weight`
BLUR = 0.5  # SNRs within about this many nats look alike
SNR_LEVELS = 16


def solve(system: System[Any], device: Records, channel: Channel, rivals: float = 0.0) -> Plan:
    """`rivals` is how many other devices compete for the servers' bands."""
    config, ending = system.config, 1 / system.episode_steps  # no observation tells when the episode will end
    waiting = config.backlog_weight + ending * config.growth_weight
    phase_shares, phase_moves, joins = _arrivals(config)
    chains = channel.mean.moves, channel.fade.moves, phase_moves
    slot, logs = _Slot(device, channel.snr, joins, rivals, config.num_servers), np.log(channel.snr)
    shares = channel.mean.shares[:, None, None] * channel.fade.shares[:, None] * phase_shares
    mass = usual = shares[..., None] * (QUEUES == 0)
    price = np.full(mass.shape, config.growth_weight)
    for _ in range(HORIZON):
        curves = waiting + (1 - ending) * _expected(price, *chains)
        price, after = slot.play(curves, mass)
        if not config.observe_mean_gain:
            # A long queue is evidence of a weak link only among devices that must guess their link.
            usual = 0.8 * usual + 0.2 * mass
            after = slot.play(_guessed(curves, usual, logs, logs), mass)[1]
        mass = _expected(after, *(moves.T for moves in chains))
    if config.observe_mean_gain:
        return Plan(channel.mean.logs, channel.fade.logs, curves, waiting)
    seen = np.unique(np.linspace(logs.min(), logs.max(), SNR_LEVELS))
    return Plan(seen, np.zeros(1), _guessed(curves, usual, logs, seen[:, None]), waiting)


def _arrivals(config: NetworkConfig) -> tuple[Array, Array, Array]:
    """The phases' shares and moves, and for each phase how its arrivals move a queue among QUEUES."""
    low, high = np.divide(config.arrival_bits, config.mean_arrival_bits * config.burst_share)
    after = QUEUES[:, None] + low + (high - low) * (np.arange(8) + 0.5) / 8
    joins = np.column_stack([np.interp(after, QUEUES, knot).mean(axis=1) for knot in np.eye(len(QUEUES))])
    if (share := config.burst_share) == 1.0:
        return np.ones(1), np.ones((1, 1)), joins[None]
    ends = 1 / config.burst_slots
    begins = min(ends * share / (1 - share), 1.0)
    moves = np.array([[1 - ends, ends], [begins, 1 - begins]])
    return np.array([share, 1 - share]), moves, np.stack([joins, np.eye(len(QUEUES))])


def _expected(values: Array, mean_moves: Array, fade_moves: Array, phase_moves: Array) -> Array:
    """Each chain's matrix, applied along its own axis."""
    by_fade = fade_moves @ (phase_moves @ values).reshape(*values.shape[:2], -1)
    result: Array = (mean_moves @ by_fade.reshape(len(values), -1)).reshape(values.shape)
    return result


def _guessed(curves: Array, mass: Array, logs: Array, seen: Array) -> Array:
    """The curves for each log SNR `seen`, averaged over the states that could be behind it and the backlog."""
    alike = np.exp(-0.5 * ((seen[..., None, None] - logs) / BLUR) ** 2) + 1e-200
    weight = mass + 1e-3 * mass.mean(axis=-1, keepdims=True) + 1e-50
    guessed: Array = np.tensordot(alike, weight * curves) / np.tensordot(alike, weight)
    return guessed


class _Slot:
    """One slot of the program. With rivals, a device may have to do without a band."""

    def __init__(self, device: Records, snr: Array, joins: Array, rivals: float, bands: int) -> None:
        self._device, self._joins, self._rivals, self._bands = device, joins, rivals, bands
        self._linked, self._alone = ((each, _emptying_prices(device, each)) for each in (snr, 0 * snr))

    def play(self, curves: Array, mass: Array) -> tuple[Array, Array]:
        """Each state's price before the slot, and the distribution after its service and arrivals."""
        ahead = _times(curves, self._joins.transpose(0, 2, 1))
        price, left = _serve(self._device, *self._linked, ahead)
        if not self._rivals:
            return price, _times(_moved(mass, left), self._joins)
        price_alone, left_alone = _serve(self._device, *self._alone, ahead)
        wins = self._chance_of_a_band(price_alone - price, mass)
        served = _moved(wins * mass, left) + _moved((1 - wins) * mass, left_alone)
        return wins * price + (1 - wins) * price_alone, _times(served, self._joins)

    def _chance_of_a_band(self, saving: Array, mass: Array) -> Array:
        """That no rival at the same server gains more from it. `saving` is how far it lowers each state's price."""
        worth, above = np.zeros(mass.shape), np.empty(mass.size)
        worth[..., 1:] = np.cumsum((saving[..., 1:] + saving[..., :-1]) * np.diff(QUEUES) / 2, axis=-1)
        order = np.argsort(worth, axis=None, kind="stable")
        above[order] = np.clip(1 - np.cumsum(mass.ravel()[order]), 0, 1)
        chance: Array = (1 - above.reshape(mass.shape) / self._bands) ** self._rivals
        return chance


def _times(values: Array, by_phase: Array) -> Array:
    """Each phase's matrix, applied along the queue."""
    return np.ascontiguousarray((values.swapaxes(1, 2) @ by_phase).swapaxes(1, 2))


def _emptying_prices(device: Records, snr: Array) -> Array:
    """The marginal cost of serving a whole queue at once, less what that saves in shortfall."""
    prices = np.empty((snr.size, len(QUEUES)))
    fill_prices_of(device, QUEUES, snr.ravel(), prices)
    prices -= device["floor_price"] * (device["floor"] > QUEUES)
    return np.maximum(prices, 0.0).reshape(*snr.shape, -1)


@kernel
def _serve(devices: Records, snr: Array, emptying: Array, ahead: Array) -> tuple[Array, Array]:
    """Each state's price and what it leaves unserved, given the price `ahead` of each size left.

    The method of endogenous grid points: a size left fixes the price, so the work, and so the queue before.
    """
    price, left, before = np.empty(ahead.shape), np.empty(ahead.shape), np.empty(len(QUEUES))
    for mean, fade, phase in indices(ahead.shape[:3]):
        curve, reached = ahead[mean, fade, phase], 0.0
        for k in range(len(QUEUES)):
            work = work_at(devices[0], curve[k], snr[mean, fade], np.inf, np.inf, np.inf)
            before[k] = reached = max(QUEUES[k] + work, reached)
        for k in range(len(QUEUES)):
            low, high, part = between(before, QUEUES[k])
            kept = curve[low] + part * (curve[high] - curve[low])
            price[mean, fade, phase, k] = min(kept, emptying[mean, fade, k])
            left[mean, fade, phase, k] = QUEUES[low] + part * (QUEUES[high] - QUEUES[low])
    return price, left


@kernel
def _moved(mass: Array, left: Array) -> Array:
    moved = np.zeros(mass.shape)
    for mean, fade, phase, k in indices(mass.shape):
        low, high, part = between(QUEUES, left[mean, fade, phase, k])
        moved[mean, fade, phase, low] += (1.0 - part) * mass[mean, fade, phase, k]
        moved[mean, fade, phase, high] += part * mass[mean, fade, phase, k]
    return moved
