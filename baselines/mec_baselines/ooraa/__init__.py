"""Policies for MEC-OORAA-v0."""

from mec_baselines.catalogue import Catalogue
from mec_baselines.ooraa.hindsight import bound
from mec_baselines.ooraa.policies import Local, Matching, Offload, Ooraa, RandomAssociation, RandomSplit


def catalogue(env_id: str) -> Catalogue:
    policies = {
        "ooraa": Ooraa,
        "local": Local,
        "offload": Offload,
        "random-split": RandomSplit,
        "random-association": RandomAssociation,
        "matching": Matching,
    }
    return Catalogue(policies, {"paper": "ooraa", "best": "matching"}, bound=bound)
