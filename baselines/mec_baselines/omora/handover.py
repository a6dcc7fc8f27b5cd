"""OMORA's policies with the defaults that suit MEC-OMORA-Handover-v0. docs/queue-policies.md has the tuning."""

from typing import Any

from mec_baselines.omora import policies
from mec_baselines.policy import Policy
from mec_gym.core.parameters import Fraction, Positive, param

_V = str(policies.MatchingParams.model_fields["v"].description)
_START_POWER = str(policies.PaperParams.model_fields["start_power"].description)


class PaperParams(policies.PaperParams):
    v: Positive = param(6.3e13, _V, ours=True)
    start_power: Fraction = param(0.1, _START_POWER)


class NoLocalParams(PaperParams):
    v: Positive = param(5e13, _V, ours=True)
    start_power: Fraction = param(1.0, _START_POWER)


class NoMigrationParams(PaperParams):
    v: Positive = param(4e13, _V, ours=True)


class JointParams(policies.JointParams):
    v: Positive = param(1e14, _V)


class MatchingParams(policies.MatchingParams):
    v: Positive = param(4e13, _V)


class Omora(policies.Omora):
    __doc__, Params = policies.Omora.__doc__, PaperParams


class OmoraSdp(policies.OmoraSdp):
    __doc__, Params = policies.OmoraSdp.__doc__, PaperParams


class NoLocal(policies.NoLocal):
    __doc__, Params = policies.NoLocal.__doc__, NoLocalParams


class NoMigration(policies.NoMigration):
    __doc__, Params = policies.NoMigration.__doc__, NoMigrationParams


class Joint(policies.Joint):
    __doc__, Params = policies.Joint.__doc__, JointParams


class Matching(policies.Matching):
    __doc__, Params = policies.Matching.__doc__, MatchingParams


RETUNED: dict[str, type[Policy[Any]]] = {
    "omora": Omora,
    "omora-sdp": OmoraSdp,
    "no-local": NoLocal,
    "no-migration": NoMigration,
    "joint": Joint,
    "matching": Matching,
}
