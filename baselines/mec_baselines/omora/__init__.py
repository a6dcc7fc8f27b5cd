"""Policies for MEC-OMORA-v0 and MEC-OMORA-Handover-v0."""

from typing import Any

from mec_baselines.catalogue import Catalogue
from mec_baselines.omora import handover
from mec_baselines.omora.hindsight import bound
from mec_baselines.omora.lookahead import Lookahead
from mec_baselines.omora.policies import Joint, Matching, NoLocal, NoMigration, Omora, OmoraSdp
from mec_baselines.policy import Policy


def catalogue(env_id: str) -> Catalogue:
    policies: dict[str, type[Policy[Any]]] = {
        "omora": Omora,
        "omora-sdp": OmoraSdp,
        "no-local": NoLocal,
        "no-migration": NoMigration,
        "joint": Joint,
        "matching": Matching,
        "lookahead": Lookahead,
    }
    if env_id == "MEC-OMORA-Handover-v0":
        policies |= handover.RETUNED
    return Catalogue(policies, {"paper": "omora", "best": "matching"}, bound=bound)
