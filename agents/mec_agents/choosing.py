"""Agents that act by choices, on environments made with `actions="discrete"`."""

from typing import Any

import numpy as np

from mec_agents.policy import Network, in_parts
from mec_baselines.policy import Policy
from mec_gym.core.jit import Array
from mec_gym.core.parameters import Parameters
from mec_gym.core.rows import Rows
from mec_gym.core.system import System
from mec_gym.registry import make_system

CHOOSERS = ("dqn", "mappo", "droo")
DROO_ID = "MEC-HMAOA-v0"
MOST_CANDIDATES = 20


def discrete_twin(system: System[Any]) -> System[Any]:
    """The same system, played by choices."""
    return (
        system if system.discrete else make_system(system.env_id, actions="discrete", **dict(system.config))
    )


class LocalChoices(Policy[Parameters]):
    """Each device takes the choice that the network scores highest, from its own row and the shared values."""

    def __init__(self, system: System[Any], network: Network) -> None:
        super().__init__(system, Parameters())
        self._network = network

    def offered(self, observations: Array) -> Array:
        entries = self.system.layout.device_entries
        views = observations.take(entries, axis=1).reshape(-1, entries.shape[1])
        choices: Array = in_parts(self._network, views).argmax(1).reshape(len(observations), -1)
        return choices


class Droo(Policy[Parameters]):
    """The best of a few sets of offloads near the network's output, as the solver scores them.

    The method is from Huang, Bi and Zhang, "Deep Reinforcement Learning for Online Computation Offloading in
    Wireless Powered Mobile-Edge Computing Networks". The network gives each vehicle a logit of offloading.
    """

    def __init__(self, system: System[Any], network: Network) -> None:
        super().__init__(system, Parameters())
        self._network = network

    @staticmethod
    def rows(system: System[Any]) -> Rows:
        """The network's outputs. An absent vehicle is as far from offloading as can be."""
        return Rows(system.action_rows.num_devices, 1, idle=-1e4)

    def offered(self, observations: Array) -> Array:
        from mec_baselines.hmaoa.scoring import score_choices

        candidates = quantised(in_parts(self._network, observations), MOST_CANDIDATES)
        winners = score_choices(self.system, observations, candidates).argmax(1)
        choices: Array = candidates[np.arange(len(winners)), winners].astype(np.int64)
        return choices


def quantised(logits: Array, most: int) -> Array:
    """Order-preserving quantisation of (n, vehicles) into at most `most` sets each, (n, sets, vehicles).

    The first set is the rounded output. Each further one moves the threshold just past the next least certain entry.
    """
    doubtful = np.take_along_axis(logits, np.abs(logits).argsort(1, kind="stable")[:, : most - 1], 1)[
        ..., None
    ]
    each = logits[:, None]
    return np.concatenate([each > 0, (each > doubtful) | ((each == doubtful) & (doubtful <= 0))], 1)
