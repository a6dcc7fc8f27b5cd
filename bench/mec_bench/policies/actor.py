"""Calling a `predict`, whatever its habits."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from mec_gym.core.jit import Array


class Actor:
    """Calls a policy through one episode, or one batch of them, and carries its state.

    A policy that refuses a single observation is given batches of one, as by `evaluate_policy`.
    """

    def __init__(self, policy: Any, action_shape: tuple[int, ...]) -> None:
        self._predict: Callable[..., Any] = policy.predict
        self._options = _options_of(self._predict)
        self._shape = action_shape
        self._state: Any = None
        self._started = False
        self._as_batch = False

    def __call__(self, observation: Array) -> Array:
        if self._started or observation.ndim > 1:
            return self._act(observation)
        try:
            return self._act(observation)
        except Exception as refusal:
            self._as_batch = True
            try:
                return self._act(observation)
            except Exception:
                raise refusal from None

    def bare(self) -> Callable[[Array], Any]:
        """`predict` with the least around it that it has been seen to accept, for timing."""
        return self._act if self._as_batch or self._state is not None else self._predict

    def _act(self, observation: Array) -> Array:
        starts = np.full(observation.shape[:-1] or 1, not self._started)
        offered = {"state": self._state, "episode_start": starts, "deterministic": True}
        answer = self._predict(
            observation[None] if self._as_batch else observation,
            **{name: offered[name] for name in self._options},
        )
        action, state = answer if isinstance(answer, tuple) and len(answer) == 2 else (answer, None)
        action = np.asarray(action.detach().cpu() if hasattr(action, "detach") else action)
        if action.shape not in (self._shape, (1, *self._shape)):
            raise ValueError(f"action has shape {action.shape}; expected {self._shape}")
        self._state, self._started = state, True
        return action.reshape(self._shape)


def _options_of(predict: Callable[..., Any]) -> list[str]:
    """Which of Stable-Baselines3's keyword arguments this `predict` takes."""
    standard = ["state", "episode_start", "deterministic"]
    try:
        parameters = inspect.signature(predict).parameters
    except (TypeError, ValueError):
        return standard
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    return [name for name in standard if takes_any or name in list(parameters)[1:]]
