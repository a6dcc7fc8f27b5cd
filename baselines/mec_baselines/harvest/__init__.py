"""Policies and the bound for MEC-FogEH-v0, MEC-EdgeEH-v0 and MEC-FogEH-Solar-v0."""

from mec_baselines.catalogue import Catalogue
from mec_baselines.harvest import policies, solar
from mec_baselines.harvest.dual import bound
from mec_baselines.harvest.lookahead import Lookahead


def catalogue(env_id: str) -> Catalogue:
    edge = env_id == "MEC-EdgeEH-v0"
    offered = {
        "lyapunov": policies.EdgeLyapunov if edge else policies.Lyapunov,
        "equal-subcarriers": policies.EdgeEqualSubcarriers if edge else policies.EqualSubcarriers,
        "random-subcarriers": policies.EdgeRandomSubcarriers if edge else policies.RandomSubcarriers,
        "fixed-power": policies.EdgeFixedPower if edge else policies.FixedPower,
        "greedy": policies.Greedy,
        "joint": policies.Joint,
        "lookahead": Lookahead,
    }
    if env_id == "MEC-FogEH-Solar-v0":
        offered |= solar.RETUNED
    return Catalogue(offered, {"paper": "lyapunov", "best": "joint"}, bound=bound)
