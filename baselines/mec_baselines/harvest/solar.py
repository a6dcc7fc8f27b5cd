"""The policies with the defaults that suit MEC-FogEH-Solar-v0. docs/harvest-policies.md has the tuning."""

from typing import Any

from mec_baselines.harvest import parameters, policies
from mec_baselines.harvest.parameters import CHI, POWER, TARGET, PowerShare, Target, V
from mec_baselines.policy import Policy
from mec_gym.core.parameters import NonNegative, Positive, param


class FogParams(parameters.FogParams):
    v: Positive = param(0.095, V, ours=True)
    target_j: Target = param(3.13, CHI, ours=True)


class EqualParams(FogParams):
    v: Positive = param(0.087, V, ours=True)
    target_j: Target = param(3.02, CHI, ours=True)


class RandomParams(FogParams):
    v: Positive = param(0.105, V, ours=True)
    target_j: Target = param(3.45, CHI, ours=True)


class FixedParams(FogParams):
    target_j: Target = param(3.37, CHI, ours=True)
    power_share: PowerShare = param(0.127, POWER, ours=True)


class JointParams(parameters.JointParams):
    v: Positive = param(0.102, V)
    target_j: NonNegative = param(3.14, TARGET)


class Lyapunov(policies.Lyapunov):
    __doc__, Params = policies.Lyapunov.__doc__, FogParams


class EqualSubcarriers(policies.EqualSubcarriers):
    __doc__, Params = policies.EqualSubcarriers.__doc__, EqualParams


class RandomSubcarriers(policies.RandomSubcarriers):
    __doc__, Params = policies.RandomSubcarriers.__doc__, RandomParams


class FixedPower(policies.FixedPower):
    __doc__, Params = policies.FixedPower.__doc__, FixedParams


class Joint(policies.Joint):
    __doc__, Params = policies.Joint.__doc__, JointParams


RETUNED: dict[str, type[Policy[Any]]] = {
    "lyapunov": Lyapunov,
    "equal-subcarriers": EqualSubcarriers,
    "random-subcarriers": RandomSubcarriers,
    "fixed-power": FixedPower,
    "joint": Joint,
}
