"""Mobile edge computing systems as Gymnasium environments. Importing this package registers their ids."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mec_gym.registry import env_ids

if TYPE_CHECKING:
    from mec_gym.data import inspect_file, read_irradiance, read_sites, read_trace
    from mec_gym.multiagent import parallel_env

__all__ = ["env_ids", "inspect_file", "parallel_env", "read_irradiance", "read_sites", "read_trace"]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(
            import_module("mec_gym.multiagent" if name == "parallel_env" else "mec_gym.data"), name
        )
    raise AttributeError(f"module 'mec_gym' has no attribute {name!r}")
