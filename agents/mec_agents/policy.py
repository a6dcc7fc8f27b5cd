"""A network, or a guided agent's control, behind the `predict` of every mec-gym policy."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mec_agents.steering import Steering
from mec_baselines.policy import Policy
from mec_gym.core.jit import Array
from mec_gym.core.parameters import Parameters
from mec_gym.core.system import System

_ENTRIES_AT_ONCE = 50_000  # of observations; this bounds the memory of the network's vectors per pair

Network = Callable[[Array], Array]


def in_parts(network: Network, observations: Array) -> Array:
    most = max(1, _ENTRIES_AT_ONCE // observations.shape[1])
    if len(observations) <= most:
        return network(observations)
    return np.concatenate([network(observations[at : at + most]) for at in range(0, len(observations), most)])


class LearnedPolicy(Policy[Parameters]):
    """The network's mean action, or with `steering` what `best` does under the network's offsets."""

    def __init__(self, system: System[Any], network: Network, steering: Steering | None = None) -> None:
        super().__init__(system, Parameters())
        self._network, self._steering = network, steering

    def act(self, observations: Array) -> Array:
        output = in_parts(self._network, observations).clip(-1, 1)
        return output if self._steering is None else self._steering(observations, output)


class ConstantSteering(Policy[Parameters]):
    """`best` under the same offsets for every device and state."""

    def __init__(self, system: System[Any], offsets: Sequence[float]) -> None:
        super().__init__(system, Parameters())
        self._steering = Steering(system)
        self._offsets = np.tile(offsets, self._steering.rows.num_devices)

    def act(self, observations: Array) -> Array:
        return self._steering(observations, np.tile(self._offsets, (len(observations), 1)))
