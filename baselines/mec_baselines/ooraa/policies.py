"""OORAA's policies, as thin shells over their kernels."""

from typing import ClassVar, Literal

import numpy as np

from mec_baselines.ooraa import matching, paper
from mec_baselines.policy import Policy, SteerablePolicy
from mec_gym.core.jit import Array
from mec_gym.core.parameters import Parameters, Positive, param
from mec_gym.ooraa import system
from mec_gym.ooraa.state import Decision, State

_V = "Weight of energy against queue length"


class PaperParams(Parameters):
    """V is the paper's. The rest is left open by it, and each default is the choice that serves it best."""

    v: Positive = param(1e11, _V)
    trial_power: Literal["pair", "device"] = param(
        "pair", "Algorithm 2 values a pair at its own best power, or at the device's current power", ours=True
    )
    trial_share: Literal["whole", "last"] = param(
        "whole", "Algorithm 2 values an unseated pair at the whole band, or at its last share", ours=True
    )
    start_shares: Literal["drawn", "scaled"] = param(
        "drawn", "The random first shares stay as drawn, or are scaled to fill each band", ours=True
    )
    stop: Literal["best", "settled"] = param(
        "best", "Keep the best round once one gains nothing, or the last once one changes nothing", ours=True
    )

    @property
    def reading(self) -> paper.Reading:
        return paper.Reading(
            pair_power=self.trial_power == "pair",
            whole_trial_share=self.trial_share == "whole",
            scaled_start=self.start_shares == "scaled",
            keeps_best=self.stop == "best",
        )


class MatchingParams(Parameters):
    v: Positive = param(7e10, _V)


def _idle(state: State) -> Decision:
    shape = state.arrivals.shape
    return Decision(np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape), np.full(shape, -1))


class Ooraa(Policy[PaperParams]):
    """The paper's Algorithm 3."""

    Params = PaperParams
    system: system.Ooraa
    variant: ClassVar[paper.Variant] = paper.Variant.FULL

    def decide(self, state: State, observations: Array) -> Decision:
        decision = _idle(state)
        paper.decide(
            self.system.params,
            self.params.v,
            int(self.variant),
            self.params.reading,
            self.streams(observations),
            state.active,
            state.arrivals,
            state.local_queue,
            state.offload_queue,
            state.gain,
            state.energy_per_bit,
            decision,
        )
        return decision


class Local(Ooraa):
    """The paper's baseline that runs everything on the device."""

    variant = paper.Variant.LOCAL


class Offload(Ooraa):
    """The paper's baseline that uploads everything."""

    variant = paper.Variant.OFFLOAD


class RandomSplit(Ooraa):
    """The paper's baseline that sends each slot's arrivals to one queue, by the toss of a coin."""

    variant = paper.Variant.RANDOM_SPLIT


class RandomAssociation(Ooraa):
    """The paper's baseline that draws servers at random."""

    variant = paper.Variant.RANDOM_ASSOCIATION


class Matching(SteerablePolicy[MatchingParams]):
    """Ours: each server's whole band goes to one device, chosen by an exact assignment."""

    Params = MatchingParams
    system: system.Ooraa
    steering = ("split", "local_price", "offload_price")

    def steered(self, state: State, offsets: Array) -> Decision:
        decision = _idle(state)
        queues = (state.arrivals, state.local_queue, state.offload_queue)
        matching.decide(self.system.params, self.params.v, *queues, state.gain, offsets, decision)
        return decision
