"""Compare policies on the same seeds, with error bars. `mec-gym` is the command for the same jobs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mec_bench.api import compare, sweep
    from mec_bench.scoring.run import benchmark

__all__ = ["benchmark", "compare", "sweep"]


def __getattr__(name: str) -> Any:
    if name in __all__:  # late, so that workers and `--help` do not load pandas
        return getattr(
            import_module("mec_bench.scoring.run" if name == "benchmark" else "mec_bench.api"), name
        )
    raise AttributeError(f"module 'mec_bench' has no attribute {name!r}")
