"""Policies for MEC-OMORA-v0."""

from mec_baselines.catalogue import Catalogue
from mec_baselines.omora.hindsight import bound
from mec_baselines.omora.policies import Joint, Matching, NoLocal, NoMigration, Omora, OmoraSdp


def catalogue(env_id: str) -> Catalogue:
    policies = {
        "omora": Omora,
        "omora-sdp": OmoraSdp,
        "no-local": NoLocal,
        "no-migration": NoMigration,
        "joint": Joint,
        "matching": Matching,
    }
    return Catalogue(policies, {"paper": "omora", "best": "matching"}, bound=bound)
