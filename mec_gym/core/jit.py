"""The `kernel` decorator: numba, with a disk cache that is safe to trust.

numba's own cache misses a change to a kernel in another file, and raises where it cannot write. Here each
module's cache folder is named after its source and that of every mec-gym module it imports, directly or not.
Where no folder is writable, kernels are compiled in memory.
"""

import ast
import hashlib
import os
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.errors import NumbaExperimentalFeatureWarning
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Record: TypeAlias = Any  # one element of a structured array; kernels pass it by reference
Records: TypeAlias = Any  # a structured array
F = TypeVar("F", bound=Callable[..., Any])

# `for i, j in indices(array.shape)`: np.ndindex, which numba compiles, with the type that it really yields.
indices = cast(Callable[[Any], Iterator[tuple[int, ...]]], np.ndindex)

_OURS = ("mec_gym", "mec_baselines")


def record(*bases: np.dtype[Any], **fields: Any) -> np.dtype[Any]:
    """A record type with the fields of `bases`, then `fields`."""
    inherited = [(name, base[name]) for base in bases for name in base.names or ()]
    return np.dtype([*inherited, *fields.items()], align=True)


def kernel(function: F) -> F:
    """Compile `function` on first call. Division by zero gives infinity or NaN, as in NumPy."""
    return _compile(function)


def lean_kernel(function: F) -> F:
    """A kernel that neither allocates nor returns an array, compiled without numba's reference counting.

    Counting references to the views of one member costs as much as the rules themselves. It is also inlined
    into its callers, since a call passes each array as seven or more values.
    """
    return _compile(function, _nrt=False, forceinline=True)


def bind(compiled: Any, *arguments: Any) -> Callable[[], Any]:
    """A kernel tied to fixed arrays. Their types are checked once, which saves a fifth of a single step."""
    return partial(compiled.compile(tuple(map(numba.typeof, arguments))), *arguments)


def _compile(function: F, **options: Any) -> F:
    folder = _cache_folder(function.__module__)
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or before
    try:
        return cast(F, numba.njit(cache=folder is not None, error_model="numpy", **options)(function))
    finally:
        numba.config.CACHE_DIR = before


@cache
def _cache_root() -> Path | None:
    try:
        base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        root = Path(base) / "mec-gym"
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except (OSError, RuntimeError):
        return None
    return root


@cache
def _read(module: str) -> tuple[bytes, frozenset[str]]:
    """A module's source, and the modules of ours that it imports at its top."""
    source = Path(sys.modules[module].__file__ or "").read_bytes()
    names: set[str] = set()
    for node in ast.parse(source).body:
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            inner = [f"{node.module}.{alias.name}" for alias in node.names]
            names.update(name if name in sys.modules else node.module for name in inner)
    return source, frozenset(name for name in names if name.startswith(_OURS) and name in sys.modules)


@cache
def _cache_folder(module: str) -> str | None:
    root = _cache_root()
    if root is None or not module.startswith(_OURS):
        return None
    reached, waiting = set(), [module]
    try:
        while waiting:
            name = waiting.pop()
            if name not in reached:
                reached.add(name)
                waiting.extend(_read(name)[1])
    except OSError:
        return None
    digest = hashlib.sha256(b"".join(_read(name)[0] for name in sorted(reached)))
    return str(root / f"{module}-{digest.hexdigest()[:16]}")


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explains the pause the first time that one of our kernels is not in the cache."""

    shown = False

    def on_start(self, started: Any) -> None:
        if not self.shown and _is_ours(started):
            self.shown = True
            later = (
                "later runs reuse it" if _cache_root() else "no cache folder is writable, so every run does"
            )
            print(f"mec-gym: compiling, which takes some seconds; {later}", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


class _QuietSubtypes(event.Listener):  # type: ignore[misc]
    """Our records extend one another, which numba remarks on whenever it picks a kernel's exact signature."""

    def __init__(self) -> None:
        self._open: list[Any] = []  # compilations nest

    def on_start(self, started: Any) -> None:
        if _is_ours(started):
            self._open.append(
                warnings.catch_warnings(action="ignore", category=NumbaExperimentalFeatureWarning)
            )
            self._open[-1].__enter__()

    def on_end(self, ended: Any) -> None:
        if _is_ours(ended):
            self._open.pop().__exit__(None, None, None)


def _is_ours(compilation: Any) -> bool:
    return str(compilation.data["dispatcher"].py_func.__module__).startswith(_OURS)


event.register("numba:compile", _CompileNotice())
event.register("numba:compile", _QuietSubtypes())
