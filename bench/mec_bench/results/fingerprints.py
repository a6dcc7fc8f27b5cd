"""Hashes that tell whether stored episodes came from the policy and the data in hand."""

import hashlib
import inspect
import io
import json
import pickle
import secrets
import sys
from collections.abc import Iterable
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any


def of_json(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=repr).encode()).hexdigest()


def of_files(paths: Iterable[Path]) -> str:
    """The SHA-256 of the files' contents, end to end in the order of their names."""
    sha = hashlib.sha256()
    for path in sorted(paths):
        sha.update(path.read_bytes())
    return sha.hexdigest()


def of_object(thing: Any) -> str:
    """A hash of an object's state and code that is the same in every process.

    An object that cannot be looked into gets a hash that never matches, so it is never resumed.
    """
    buffer = io.BytesIO()
    try:
        _StablePickler(buffer, protocol=4).dump(thing)
    except Exception:
        return secrets.token_hex(32)
    return hashlib.sha256(buffer.getvalue()).hexdigest()


def without_paths(value: Any) -> Any:
    """A JSON config in which a data file is known by its hash alone, wherever it lies."""
    if not isinstance(value, dict):
        return value
    return {key: without_paths(item) for key, item in value.items() if key != "path" or "sha256" not in value}


class _StablePickler(pickle.Pickler):
    """Replaces what pickles differently from run to run, or by name alone. The result is never loaded."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._met: dict[int, Any] = {}

    def persistent_id(self, thing: Any) -> Any:
        torch = sys.modules.get("torch")
        if torch is not None and isinstance(thing, torch.Tensor):
            return (thing.detach().cpu().double().numpy().tobytes(),)
        sb3 = sys.modules.get("stable_baselines3.common.policies")
        if sb3 is not None and isinstance(
            thing, sb3.BaseModel
        ):  # it also holds leftovers of its last predict
            return type(thing), repr(thing), list(thing.state_dict().items())
        if isinstance(thing, set | frozenset):
            return sorted(map(repr, thing))
        if isinstance(thing, ModuleType):
            return thing.__name__
        if not isinstance(thing, type | FunctionType):
            return None
        name = f"{thing.__module__}.{thing.__qualname__}"
        if id(thing) in self._met or _is_library(thing):
            return name
        self._met[id(thing)] = thing
        if isinstance(thing, type):
            members = {key: item for key, item in vars(thing).items() if _is_plain(item) and key[:2] != "__"}
            return name, thing.__bases__, members, vars(thing).get("__init__"), vars(thing).get("__call__")
        code, reached = thing.__code__, inspect.getclosurevars(thing)
        constants = [item for item in code.co_consts if _is_plain(item)]
        used = sorted((reached.globals | reached.nonlocals).items())  # type: ignore[operator]
        return name, code.co_code, code.co_names, constants, thing.__defaults__, thing.__kwdefaults__, used


def _is_library(thing: Any) -> bool:
    package = (thing.__module__ or "").partition(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return package in sys.stdlib_module_names or package.startswith("mec_") or "-packages" in file


def _is_plain(item: Any) -> bool:
    return isinstance(item, FunctionType | str | float | int | tuple)
