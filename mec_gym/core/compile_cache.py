"""A disk cache for compiled kernels that is safe to trust.

numba's own cache misses a change to a kernel in another file, raises where it cannot read or write, and keeps an
index that two processes can cross. Here there is no index: a file is named after all that decides its content, is
written in one step, and starts with its own checksum. Whatever cannot be loaded is compiled again.
"""

import ast
import hashlib
import itertools
import os
import pickle
import secrets
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import bytecode, caching, compiler, serialize

OURS = ("mec_gym", "mec_baselines", "mec_agents")

# numba numbers its symbols from 1 in every process, so code cached by two processes could share a name.
bytecode.FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """One kernel's compiled versions, in the shape that a numba dispatcher expects."""

    def __init__(self, function: Any, folder: Path) -> None:
        self._name, self._folder = function.__qualname__, folder

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with suppress(Exception):
            content = self._file(signature, context.codegen()).read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                stored_for, payload = pickle.loads(content[32:])
                if stored_for == signature:
                    return compiler.CompileResult._rebuild(context, *payload)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # it holds addresses of this process
            return
        content = serialize.dumps((signature, compiled._reduce()))
        partial = self._folder / f"{secrets.token_hex(8)}.partial"
        with suppress(OSError):
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(hashlib.sha256(content).digest() + content)
                os.replace(partial, self._file(signature, compiled.codegen))
            finally:
                partial.unlink(missing_ok=True)

    def _file(self, signature: Any, codegen: Any) -> Path:
        toolchain = (
            sys.version,
            numba.__version__,
            np.__version__,
            numba.config.BOUNDSCHECK,
            int(numba.config.OPT),
        )
        key = repr((self._name, signature, codegen.magic_tuple(), toolchain))  # the tuple names the CPU
        return self._folder / hashlib.sha256(key.encode()).hexdigest()[:24]


@cache
def cache_root() -> Path | None:
    """The folder of all our kernels, or None if it is not writable."""
    try:
        base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        root = Path(base) / "mec-gym"
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except (OSError, RuntimeError):
        return None
    return root


@cache
def cache_folder(module: str) -> Path | None:
    """The folder of one of our modules. Its name changes with any source that the module's kernels can reach."""
    root = cache_root()
    if root is None or not module.startswith(OURS):
        return None
    try:
        return root / f"{module}-{source_digest(module)[:16]}"
    except OSError:
        return None


def source_digest(module: str) -> str:
    """A hash of a loaded module's source, and of every module of ours that it imports, directly or not."""
    reached, waiting = set(), [module]
    while waiting:
        name = waiting.pop()
        if name not in reached:
            reached.add(name)
            waiting.extend(_read(name)[1])
    return hashlib.sha256(b"".join(_read(name)[0] for name in sorted(reached))).hexdigest()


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
    return source, frozenset(name for name in names if name.startswith(OURS) and name in sys.modules)
