"""The harvesting system's policies, as thin shells over their kernels."""

from typing import Any, ClassVar

import numpy as np

from mec_baselines.harvest import joint, paper
from mec_baselines.harvest.parameters import (
    EdgeFixedParams,
    EdgeParams,
    EdgeRandomParams,
    FogEqualParams,
    FogFixedParams,
    FogParams,
    FogRandomParams,
)
from mec_baselines.harvest.parameters import JointParams as JointParams
from mec_baselines.policy import Policy, SteerablePolicy
from mec_gym.core.jit import Array
from mec_gym.core.parameters import Parameters
from mec_gym.harvest.state import Decision, State, timeless
from mec_gym.harvest.system import FogEH


def _max_energy_j(system: FogEH, spend_limit: float | None) -> float:
    """The papers' E_max, which their algorithm is free to set below the environment's."""
    config = system.config
    if spend_limit is None:
        return config.max_energy_j
    harvest_j = sum(config.harvest_j) / 2
    if config.irradiance is not None:
        harvest_j = float(config.irradiance.ghi_w_per_m2.mean()) * config.harvest_j_per_ghi
    limit_j = spend_limit * (harvest_j + config.initial_battery_j / system.episode_steps)
    return min(max(limit_j, config.min_energy_j), config.max_energy_j)


class Lyapunov(Policy[FogParams]):
    """The paper's Algorithms 1 and 2."""

    Params: ClassVar[type[FogParams]] = FogParams
    system: FogEH
    variant: ClassVar[paper.Variant] = paper.Variant.FULL

    def __init__(self, system: FogEH, params: FogParams, seed: int | None = None) -> None:
        super().__init__(system, params, seed)
        config, self._target_j = system.config, params.target_j
        max_energy_j = _max_energy_j(system, params.spend_limit)
        if params.target_j == "bound":
            if config.min_energy_j == 0:
                raise ValueError('target_j="bound" is not allowed with min_energy_j=0: the bound is infinite')
            self._target_j = max_energy_j + params.v * config.drop_cost / config.min_energy_j
        limits = system.params.copy()
        limits["max_energy_j"] = max_energy_j
        limits["max_power_w"] *= getattr(params, "power_share", 1.0)
        self._reading = paper.Reading(self.variant, limits, params.starts)

    def decide(self, state: State, observations: Array) -> Decision:
        price = (self._target_j - state.battery_j) / self.params.v
        return paper.decide(self.system, self._reading, self.streams(observations), state, price)[0]


class EqualSubcarriers(Lyapunov):
    """The papers' baseline that gives every device the same number of subcarriers."""

    Params: ClassVar[type[Any]] = FogEqualParams
    variant = paper.Variant.EQUAL_SUBCARRIERS


class RandomSubcarriers(Lyapunov):
    """The papers' baseline that gives each subcarrier to a device drawn at random."""

    Params: ClassVar[type[Any]] = FogRandomParams
    variant = paper.Variant.RANDOM_SUBCARRIERS


class FixedPower(Lyapunov):
    """The fog paper's baseline without power allocation: every subcarrier in use is at one fixed power."""

    Params: ClassVar[type[Any]] = FogFixedParams
    variant = paper.Variant.FIXED_POWER


class EdgeLyapunov(Lyapunov):
    """The paper's Algorithms 1 and 2, whose queue is the bare battery, so that E_max alone saves energy."""

    Params = EdgeParams


class EdgeEqualSubcarriers(EqualSubcarriers):
    __doc__, Params = EqualSubcarriers.__doc__, EdgeParams


class EdgeRandomSubcarriers(RandomSubcarriers):
    __doc__, Params = RandomSubcarriers.__doc__, EdgeRandomParams


class EdgeFixedPower(FixedPower):
    __doc__, Params = FixedPower.__doc__, EdgeFixedParams


def solve_jointly(system: FogEH, state: State, price: Array, offsets: Array) -> Decision:
    """`joint`'s decisions at prices (n, devices) that are not negative."""
    decision = system.idle(len(price))
    joint.decide(system.params, system.weights, timeless(state), price, offsets, decision)
    return decision


class Joint(SteerablePolicy[JointParams]):
    """Ours: the perturbed objective, with subcarriers assigned by their marginal gain."""

    Params = JointParams
    system: FogEH
    steering = ("energy_price", "fog_price", "split")

    def steered(self, state: State, offsets: Array) -> Decision:
        # The offset moves the target, far enough to make energy free or dear at any charge.
        reach_j = max(self.params.target_j, self.system.config.battery_capacity_j)
        target_j = self.params.target_j + reach_j * offsets[..., joint.ENERGY_PRICE]
        price = np.maximum(target_j - state.battery_j, 0.0) / self.params.v
        return solve_jointly(self.system, state, price, offsets)


class Greedy(Policy[Parameters]):
    """Minimises this slot's cost alone: `joint` with free energy."""

    system: FogEH

    def decide(self, state: State, observations: Array) -> Decision:
        shape = state.battery_j.shape
        return solve_jointly(self.system, state, np.zeros(shape), np.zeros((*shape, len(Joint.steering))))
