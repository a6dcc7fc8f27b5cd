"""What a worker is sent so that it can build a policy, with no shared disk."""

import importlib
import pickle
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any, Protocol

import mec_baselines

NOT_A_FACTORY = (
    "Without a predict method it is taken for a factory, and called with the environment; "
    "if it maps observations to actions, pass types.SimpleNamespace(predict=it)."
)
_SOURCES: dict[ModuleType, tuple[object, bytes | None]] = {}  # with the spec that each was loaded from


class Builder(Protocol):
    def build(self, env: Any) -> Any:
        """A fresh policy for this environment."""


@dataclass(frozen=True)
class Analytic:
    name: str
    params: Mapping[str, Any]

    def build(self, env: Any) -> Any:
        return mec_baselines.make(self.name, env, **self.params)


@dataclass(frozen=True)
class Pickled:
    """An object with `predict`, or a factory. Each build starts from a copy, so that no state carries over."""

    payload: bytes
    params: Mapping[str, Any] = field(default_factory=dict)

    def build(self, env: Any) -> Any:
        return Live(pickle.loads(self.payload), self.params).build(env)


@dataclass(frozen=True)
class Live:
    """An object with `predict`, or a factory, used as it is."""

    thing: Any
    params: Mapping[str, Any] = field(default_factory=dict)

    def build(self, env: Any) -> Any:
        if is_policy(self.thing):
            return self.thing
        try:
            policy = self.thing(env, **self.params)
            if not is_policy(policy):
                raise TypeError(f"the factory returned {type(policy).__name__}, which has no predict method")
        except Exception as error:
            if not isinstance(self.thing, type):
                error.add_note(NOT_A_FACTORY)
            raise
        return policy


@dataclass(frozen=True)
class Imported:
    """A factory by name. A worker that lacks the module runs `source` in its place."""

    module: str
    attribute: str
    directory: str
    source: bytes | None
    params: Mapping[str, Any] = field(default_factory=dict)

    def build(self, env: Any) -> Any:
        return Live(self.find(), self.params).build(env)

    def find(self) -> Callable[..., Any]:
        found: Any = reduce(getattr, self.attribute.split("."), self._load())
        return found  # type: ignore[no-any-return]

    def _load(self) -> ModuleType:
        try:
            module = import_from(self.directory, self.module)
        except ModuleNotFoundError as error:
            if self.source is None or not f"{self.module}.".startswith(f"{error.name}."):
                raise
        else:
            if self.source is None or source_of(module) == self.source:
                return module
        module = sys.modules[self.module] = ModuleType(self.module)
        exec(compile(self.source, f"<{self.module}>", "exec"), vars(module))
        _SOURCES[module] = None, self.source
        return module


def source_of(module: ModuleType) -> bytes | None:
    """The module's source, read once each time that it is loaded. None if it has no Python file."""
    if module not in _SOURCES or _SOURCES[module][0] is not module.__spec__:
        path = getattr(module, "__file__", None) or ""
        _SOURCES[module] = module.__spec__, Path(path).read_bytes() if path.endswith(".py") else None
    return _SOURCES[module][1]


def import_from(directory: str, module: str) -> ModuleType:
    """Import a module from `directory` or else as usual. The folder stays last on the path, for its imports."""
    if module in sys.modules:
        return sys.modules[module]
    importlib.invalidate_caches()
    sys.path.insert(0, directory)
    try:
        return importlib.import_module(module)
    finally:
        sys.path.remove(directory)
        if directory not in sys.path:
            sys.path.append(directory)


def is_policy(thing: Any) -> bool:
    return callable(getattr(thing, "predict", None)) and not isinstance(thing, type)
