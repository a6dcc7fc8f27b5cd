"""The policies whose defaults are retuned for MEC-FogEH-Solar-v0. docs/harvest-bounds.md has the search."""

from mec_baselines.harvest import policies
from mec_gym.core.parameters import NonNegative, Parameters, Positive, param


def _described(base: type[Parameters], name: str) -> str:
    return (base.model_fields[name].description or "").removesuffix(" (our value)")


class JointParams(policies.JointParams):
    v: Positive = param(0.115, _described(policies.JointParams, "v"))
    target_j: NonNegative = param(3.3, _described(policies.JointParams, "target_j"))


class Joint(policies.Joint):
    __doc__, Params = policies.Joint.__doc__, JointParams
