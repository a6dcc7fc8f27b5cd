"""OORAA's policies with the defaults that suit MEC-OORAA-Bursty-v0. docs/queue-policies.md has the tuning."""

from typing import Any

from mec_baselines.ooraa import policies
from mec_baselines.policy import Policy
from mec_gym.core.parameters import Positive, param

_V = str(policies.MatchingParams.model_fields["v"].description)


class PaperParams(policies.PaperParams):
    v: Positive = param(2e11, _V, ours=True)


class MatchingParams(policies.MatchingParams):
    v: Positive = param(1.3e11, _V)


class Ooraa(policies.Ooraa):
    __doc__, Params = policies.Ooraa.__doc__, PaperParams


class Local(policies.Local):
    __doc__, Params = policies.Local.__doc__, PaperParams


class Offload(policies.Offload):
    __doc__, Params = policies.Offload.__doc__, PaperParams


class RandomSplit(policies.RandomSplit):
    __doc__, Params = policies.RandomSplit.__doc__, PaperParams


class RandomAssociation(policies.RandomAssociation):
    __doc__, Params = policies.RandomAssociation.__doc__, PaperParams


class Matching(policies.Matching):
    __doc__, Params = policies.Matching.__doc__, MatchingParams


RETUNED: dict[str, type[Policy[Any]]] = {
    "ooraa": Ooraa,
    "local": Local,
    "offload": Offload,
    "random-split": RandomSplit,
    "random-association": RandomAssociation,
    "matching": Matching,
}
