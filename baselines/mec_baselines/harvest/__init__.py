"""Policies for MEC-FogEH-v0 and MEC-EdgeEH-v0."""

from mec_baselines.catalogue import Catalogue
from mec_baselines.harvest.policies import Greedy, Joint


def catalogue(env_id: str) -> Catalogue:
    return Catalogue({"greedy": Greedy, "joint": Joint}, {"best": "joint"})
