"""HMAOA's policies, as thin shells over their kernels."""

import warnings
from typing import Annotated, Any

import numpy as np

from mec_baselines.hmaoa import exhaustive, genetic, independent, optimal, paper
from mec_baselines.hmaoa.search import PROGRESS
from mec_baselines.policy import ParamsT, Policy, SteerablePolicy
from mec_gym.core.jit import Array
from mec_gym.core.parameters import Fraction, NonNegative, Parameters, param, whole
from mec_gym.core.system import System
from mec_gym.hmaoa import system
from mec_gym.hmaoa.choices import HOLDING_PRICE
from mec_gym.hmaoa.state import Decision, State

PRICE_SPAN = 2.0  # an offset of ±1 multiplies a price by e to this power, or divides it
BIAS_SPAN = 0.25  # and adds this much to a task's worth, or takes it away
_PSI_LOW = "Ψₗ: the higher, the less CPU a change point needs in order to count"
_PSI_HIGH = "Ψₕ: the higher, the more CPU a change point may need and still count"


class PaperParams(Parameters):
    psi_low: Fraction = param(0.8, _PSI_LOW)
    psi_high: Fraction = param(0.3, _PSI_HIGH)


class OnlinePaperParams(PaperParams):
    """The paper has no online experiment, and says to fit these to the number of requests."""

    psi_low: Fraction = param(0.05, _PSI_LOW, ours=True)
    psi_high: Fraction = param(1.0, _PSI_HIGH, ours=True)


class SearchParams(Parameters):
    max_nodes: Annotated[int, whole(0, 10**9)] = param(20_000, "Nodes of branch and bound in one round")


class ReserveParams(SearchParams):
    band_price: NonNegative = param(0.5, "Charge for holding the whole band through one later round")
    cpu_price: NonNegative = param(HOLDING_PRICE, "Charge for holding the whole CPU through one later round")


def _share_equally(state: State, offload: Array) -> Decision:
    each_hz = state.free_cpu_hz / np.maximum(offload.sum(axis=1), 1)
    return Decision(offload, offload * each_hz[:, None])


class _RoundPolicy(Policy[ParamsT]):
    system: system.Hmaoa

    def _run(self, solver: Any, state: State, *settings: Any) -> tuple[Decision, float]:
        """Call a solver that fills in each task's CPU. Returns the decision, and the solver's gap."""
        cpu_hz = np.zeros(state.active.shape)
        gap = solver(self.system.params, state, cpu_hz, *settings)
        return Decision(cpu_hz > 0.0, cpu_hz), gap

    def _search(self, state: State, terms: Array, max_nodes: int) -> Decision:
        decision, gap = self._run(optimal.decide, state, terms, max_nodes, np.zeros(1, PROGRESS))
        if gap > 0.0:
            warnings.warn(
                f"the search stopped at max_nodes={max_nodes}, and its decision may be up to {gap:.3g} short "
                "of the round's optimum",
                RuntimeWarning,
                stacklevel=2,
            )
        return decision


class Hmaoa(_RoundPolicy[PaperParams]):
    """The paper's heuristic: Algorithms 3 and 4 with Table I."""

    Params = PaperParams

    def decide(self, state: State, observations: Array) -> Decision:
        return self._run(paper.decide, state, self.params.psi_low, self.params.psi_high)[0]


class OnlineHmaoa(Hmaoa):
    __doc__, Params = Hmaoa.__doc__, OnlinePaperParams


class Optimal(_RoundPolicy[SearchParams]):
    """Ours: the highest reward of the round, by branch and bound."""

    Params = SearchParams

    def decide(self, state: State, observations: Array) -> Decision:
        return self._search(state, np.zeros((*state.active.shape, 3)), self.params.max_nodes)


class Reserve(_RoundPolicy[ReserveParams], SteerablePolicy[ReserveParams]):
    """Ours: `optimal` with a price on the band and CPU that a task keeps from later rounds."""

    Params = ReserveParams
    steering = ("band_price", "cpu_price", "value")

    def steered(self, state: State, offsets: Array) -> Decision:
        terms = np.exp(PRICE_SPAN * offsets, order="C")
        terms[..., optimal.BAND_PRICE] *= self.params.band_price
        terms[..., optimal.CPU_PRICE] *= self.params.cpu_price
        terms[..., optimal.BIAS] = BIAS_SPAN * offsets[..., optimal.BIAS]
        return self._search(state, terms, self.params.max_nodes)


class Exhaustive(_RoundPolicy[Parameters]):
    """The paper's baseline that tries every set (ESM), for up to 25 vehicles."""

    slow = True

    def __init__(self, system: System[Any], params: Parameters, seed: int | None = None) -> None:
        if system.config.num_devices > exhaustive.MAX_DEVICES:
            raise ValueError(
                f"policy exhaustive cannot finish num_devices={system.config.num_devices}: at most "
                f"{exhaustive.MAX_DEVICES} are allowed. Policy optimal finds the same optimum"
            )
        super().__init__(system, params, seed)

    def decide(self, state: State, observations: Array) -> Decision:
        return self._run(exhaustive.decide, state)[0]


class Genetic(_RoundPolicy[Parameters]):
    """The paper's genetic baseline (GA), with the settings of its Table III."""

    slow = True

    def decide(self, state: State, observations: Array) -> Decision:
        return self._run(genetic.decide, state, self.streams(observations))[0]


class Stationary(Optimal):
    """The paper's baseline that takes every vehicle as standing still (SESM)."""

    def decide(self, state: State, observations: Array) -> Decision:
        config = self.system.config
        frozen = state._replace(
            path=np.repeat(state.path[:, :, :1], config.path_points, axis=2),
            limit_s=np.minimum(state.deadline_s, config.horizon_s),
        )
        return super().decide(frozen, observations)


class Independent(_RoundPolicy[Parameters]):
    """The paper's baseline that offloads whatever would gain if it had the station to itself (IDE)."""

    def decide(self, state: State, observations: Array) -> Decision:
        return _share_equally(state, self._run(independent.decide, state)[0].offload)


class Offload(_RoundPolicy[Parameters]):
    """The paper's baseline that offloads everything (AEE)."""

    def decide(self, state: State, observations: Array) -> Decision:
        return _share_equally(state, state.active)


class Local(_RoundPolicy[Parameters]):
    """The paper's baseline that offloads nothing (ALE)."""

    def decide(self, state: State, observations: Array) -> Decision:
        return _share_equally(state, np.zeros_like(state.active))
