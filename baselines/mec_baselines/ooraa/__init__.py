"""Policies for MEC-OORAA-v0 and MEC-OORAA-Bursty-v0."""

from typing import Any

from mec_baselines.catalogue import Catalogue
from mec_baselines.ooraa import bursty
from mec_baselines.ooraa.hindsight import bound
from mec_baselines.ooraa.lookahead import Lookahead
from mec_baselines.ooraa.policies import Local, Matching, Offload, Ooraa, RandomAssociation, RandomSplit
from mec_baselines.policy import Policy


def catalogue(env_id: str) -> Catalogue:
    policies: dict[str, type[Policy[Any]]] = {
        "ooraa": Ooraa,
        "local": Local,
        "offload": Offload,
        "random-split": RandomSplit,
        "random-association": RandomAssociation,
        "matching": Matching,
        "lookahead": Lookahead,
    }
    if env_id == "MEC-OORAA-Bursty-v0":
        policies |= bursty.RETUNED
    return Catalogue(policies, {"paper": "ooraa", "best": "matching"}, bound=bound)
