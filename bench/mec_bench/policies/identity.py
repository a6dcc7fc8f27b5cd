"""A hash of a user's object. It cannot see everything, so stored episodes are also replayed."""

import dis
import hashlib
import inspect
import io
import pickle
import secrets
import sys
from types import CodeType, FunctionType, ModuleType
from typing import Any

OUR_PACKAGES = ("mec_gym", "mec_baselines", "mec_agents", "mec_bench")


def of_object(thing: Any) -> str:
    """A hash of an object's state and code that is the same in every process.

    An object that cannot be looked into gets a hash that never matches, so it is never resumed.
    """
    buffer = io.BytesIO()
    pickler = _StablePickler(buffer, protocol=4)
    try:
        pickler.dump(thing)
    except Exception:
        return secrets.token_hex(32)
    return hashlib.sha256(buffer.getvalue()).hexdigest()


class _StablePickler(pickle.Pickler):
    """Replaces what pickles differently from run to run, or by name alone. The result is never loaded."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._met: dict[int, Any] = {}

    def persistent_id(self, thing: Any) -> Any:
        torch, sb3 = sys.modules.get("torch"), sys.modules.get("stable_baselines3.common.policies")
        if torch and isinstance(thing, torch.Tensor):
            return (thing.detach().cpu().double().numpy().tobytes(),)
        if sb3 and isinstance(thing, sb3.BaseModel):  # it also holds leftovers of its last predict
            return type(thing), repr(thing), list(thing.state_dict().items())
        match thing:
            case set() | frozenset():
                return sorted(map(repr, thing))
            case ModuleType():
                return thing.__name__
            case CodeType():
                return thing.co_code, thing.co_consts, thing.co_names
            case staticmethod() | classmethod():
                return (thing.__func__,)
            case property():
                return (thing.fget,)
            case type() | FunctionType():
                return self._definition(thing)
        return None

    def _definition(self, thing: Any) -> Any:
        name = f"{thing.__module__}.{thing.__qualname__}"
        if id(thing) in self._met or _is_library(thing):
            return name
        self._met[id(thing)] = thing
        if isinstance(thing, type):
            own = [(key, item) for key, item in vars(thing).items() if not _is_machinery(key, item)]
            return name, thing.__bases__, own
        used = [
            (key, thing.__globals__[key]) for key in sorted(_names(thing.__code__) & set(thing.__globals__))
        ]
        closed = [cell.cell_contents for cell in thing.__closure__ or ()]
        return name, thing.__code__, thing.__defaults__, thing.__kwdefaults__, used, closed


def _names(code: CodeType) -> set[str]:
    """The global names that code loads, in its lambdas and comprehensions too."""
    own = {each.argval for each in dis.get_instructions(code) if each.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    return own.union(*(_names(each) for each in code.co_consts if isinstance(each, CodeType)))


def _is_machinery(key: str, item: Any) -> bool:
    """What Python and libraries add to a class."""
    return not isinstance(item, FunctionType) and (
        key.startswith(("__", "_abc_")) or (inspect.isdatadescriptor(item) and not isinstance(item, property))
    )


def _is_library(thing: Any) -> bool:
    package = (thing.__module__ or "").partition(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return package in sys.stdlib_module_names or package in OUR_PACKAGES or "-packages" in file
