"""What the Gymnasium shells do alike with their arguments."""

import warnings
from collections.abc import Mapping
from typing import Any

from mec_gym.core.parameters import UnknownParameterError
from mec_gym.core.system import System
from mec_gym.registry import make_system


class UnexpectedKeywordError(TypeError, ValueError):
    """Libraries such as TorchRL probe for keywords, and know a refusal by its being a TypeError in Python's words."""


def system_for(env_id: str, parameters: Mapping[str, Any]) -> System[Any]:
    try:
        return make_system(env_id, **parameters)
    except UnknownParameterError as error:
        raise UnexpectedKeywordError(f"unexpected keyword argument {error.name!r}: {error}") from None


def warn_of_options(options: Any, known: tuple[str, ...] = ()) -> None:
    if ignored := [name for name in options or () if name not in known]:
        warnings.warn(
            f"reset() ignores the options {ignored}: parameters are fixed when an environment is made",
            stacklevel=3,
        )
