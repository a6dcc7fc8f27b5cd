"""The harvesting system's policies, as thin shells over their kernels."""

import numpy as np

from mec_baselines.harvest import joint
from mec_baselines.policy import Policy, SteerablePolicy
from mec_gym.core.jit import Array
from mec_gym.core.parameters import NonNegative, Parameters, Positive, param
from mec_gym.harvest.state import Decision, State
from mec_gym.harvest.system import FogEH

_V = "Weight of cost against the battery queue"
_TARGET = "Charge at which energy is free"


class JointParams(Parameters):
    v: Positive = param(0.045, _V)
    target_j: NonNegative = param(0.95, _TARGET)


def _solve_jointly(system: FogEH, state: State, price: Array, offsets: Array) -> Decision:
    decision = system.idle(len(price))
    joint.decide(system.params, system.weights, state, price, offsets, decision)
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
        return _solve_jointly(self.system, state, price, offsets)


class Greedy(Policy[Parameters]):
    """Minimises this slot's cost alone: `joint` with free energy."""

    system: FogEH

    def decide(self, state: State, observations: Array) -> Decision:
        shape = state.battery_j.shape
        return _solve_jointly(self.system, state, np.zeros(shape), np.zeros((*shape, len(Joint.steering))))
