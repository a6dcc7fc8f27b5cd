"""Policies for MEC-HMAOA-v0 and MEC-HMAOA-Online-v0."""

from typing import Any

from mec_baselines.catalogue import Catalogue
from mec_baselines.hmaoa.bounds import bound
from mec_baselines.hmaoa.policies import (
    Exhaustive,
    Genetic,
    Hmaoa,
    Independent,
    Local,
    Offload,
    OnlineHmaoa,
    Optimal,
    Reserve,
    Stationary,
)
from mec_baselines.hmaoa.scoring import score_choices
from mec_baselines.policy import Policy

__all__ = ["catalogue", "score_choices"]


def catalogue(env_id: str) -> Catalogue:
    policies: dict[str, type[Policy[Any]]] = {
        "hmaoa": Hmaoa,
        "optimal": Optimal,
        "exhaustive": Exhaustive,
        "genetic": Genetic,
        "stationary": Stationary,
        "independent": Independent,
        "offload": Offload,
        "local": Local,
    }
    if env_id == "MEC-HMAOA-Online-v0":
        policies |= {"hmaoa": OnlineHmaoa, "reserve": Reserve}
        return Catalogue(policies, {"paper": "hmaoa", "best": "reserve"}, bound=bound)
    return Catalogue(policies, {"paper": "hmaoa", "best": "optimal"}, optimum="optimal", bound=bound)
