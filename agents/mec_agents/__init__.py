"""Learned policies: networks, training and shipped weights. Only training and zips need torch."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mec_gym.extras import needs_extra

if TYPE_CHECKING:
    from mec_agents.guided import Guided
    from mec_agents.loading import load
    from mec_agents.shared import SharedPolicy
    from mec_agents.training.request import train
    from mec_agents.vec_env import make_vec_env

__all__ = ["Guided", "SharedPolicy", "load", "make_vec_env", "train"]

_MODULES = {
    "Guided": "guided",
    "SharedPolicy": "shared",
    "load": "loading",
    "make_vec_env": "vec_env",
    "train": "training.request",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'mec_agents' has no attribute {name!r}")
    with needs_extra("agents", f"mec_agents.{name}"):
        return getattr(import_module(f"mec_agents.{_MODULES[name]}"), name)
