"""Policies for MEC-FogEH-v0 and MEC-EdgeEH-v0."""

from mec_baselines.catalogue import Catalogue
from mec_baselines.harvest import policies


def catalogue(env_id: str) -> Catalogue:
    edge = env_id == "MEC-EdgeEH-v0"
    offered = {
        "lyapunov": policies.EdgeLyapunov if edge else policies.Lyapunov,
        "equal-subcarriers": policies.EdgeEqualSubcarriers if edge else policies.EqualSubcarriers,
        "random-subcarriers": policies.EdgeRandomSubcarriers if edge else policies.RandomSubcarriers,
        "fixed-power": policies.EdgeFixedPower if edge else policies.FixedPower,
        "greedy": policies.Greedy,
        "joint": policies.Joint,
    }
    return Catalogue(offered, {"paper": "lyapunov", "best": "joint"})
