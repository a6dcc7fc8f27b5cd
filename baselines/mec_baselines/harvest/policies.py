"""The harvesting system's policies, as thin shells over their kernels."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import PlainValidator

from mec_baselines.harvest import joint, paper
from mec_baselines.policy import Policy, SteerablePolicy
from mec_gym.core.jit import Array
from mec_gym.core.parameters import NonNegative, NotAllowedError, Parameters, Positive, number, param
from mec_gym.harvest.state import Decision, State, timeless
from mec_gym.harvest.system import FogEH

_V = "Weight of cost against the battery queue"
_TARGET = "Charge at which energy is free"


def _check_target(value: Any) -> Any:
    joules: Any = number(0).func
    try:
        return value if isinstance(value, str) and value == "bound" else joules(value)
    except NotAllowedError as allowed:
        raise NotAllowedError(f'{allowed}, or "bound"') from None


Target = Annotated[Any, PlainValidator(_check_target)]


class FogParams(Parameters):
    v: Positive = param(0.05, _V, ours=True)
    target_j: Target = param(0.8, f'{_TARGET}, χ; "bound" is the least that the paper allows', ours=True)


class EdgeParams(FogParams):
    target_j: Target = param(0.0, f"{_TARGET}; at 0 the queue is the bare battery")


class JointParams(Parameters):
    v: Positive = param(0.045, _V)
    target_j: NonNegative = param(0.95, _TARGET)


class Lyapunov(Policy[FogParams]):
    """The paper's Algorithms 1 and 2."""

    Params: ClassVar[type[FogParams]] = FogParams
    system: FogEH
    variant: ClassVar[paper.Variant] = paper.Variant.FULL

    def __init__(self, system: FogEH, params: FogParams, seed: int | None = None) -> None:
        super().__init__(system, params, seed)
        config, self._target_j = system.config, params.target_j
        if params.target_j == "bound":
            if config.min_energy_j == 0:
                raise ValueError('target_j="bound" is not allowed with min_energy_j=0: the bound is infinite')
            self._target_j = config.max_energy_j + params.v * config.drop_cost / config.min_energy_j

    def decide(self, state: State, observations: Array) -> Decision:
        price = (self._target_j - state.battery_j) / self.params.v
        return paper.decide(self.system, self.variant, self.streams(observations), state, price)[0]


class EqualSubcarriers(Lyapunov):
    """The papers' baseline that gives every device the same number of subcarriers."""

    variant = paper.Variant.EQUAL_SUBCARRIERS


class RandomSubcarriers(Lyapunov):
    """The papers' baseline that gives each subcarrier to a device drawn at random."""

    variant = paper.Variant.RANDOM_SUBCARRIERS


class FixedPower(Lyapunov):
    """The fog paper's baseline without power allocation: every subcarrier in use is at full power."""

    variant = paper.Variant.FIXED_POWER


class EdgeLyapunov(Lyapunov):
    """The paper's Algorithms 1 and 2, on the bare battery: the objective rewards spending energy."""

    Params = EdgeParams


class EdgeEqualSubcarriers(EqualSubcarriers):
    __doc__, Params = EqualSubcarriers.__doc__, EdgeParams


class EdgeRandomSubcarriers(RandomSubcarriers):
    __doc__, Params = RandomSubcarriers.__doc__, EdgeParams


class EdgeFixedPower(FixedPower):
    __doc__, Params = FixedPower.__doc__, EdgeParams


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
