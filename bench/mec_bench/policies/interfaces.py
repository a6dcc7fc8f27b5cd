"""What a model expects, read from its two spaces, and the adapters that let it play the whole system."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from mec_agents.models import LIBRARIES, is_model, playable
from mec_agents.steering import Steering
from mec_baselines.policy import Policy
from mec_bench.policies.actor import Actor
from mec_gym.core.jit import Array
from mec_gym.core.rows import RowBox
from mec_gym.core.system import System

_BATCHING_PACKAGES = ("mec_baselines", "mec_agents", *LIBRARIES)


class Interface(NamedTuple):
    per_device: bool
    actions: str  # "continuous", "discrete" or "guided"


def takes_batches(policy: Any) -> bool:
    """Whether its `predict` is known to treat the rows of a batch apart."""
    return type(policy).__module__.partition(".")[0] in _BATCHING_PACKAGES


def interface_of(policy: Any, system: System[Any]) -> Interface:
    """A policy with no spaces plays the environment as it is. One whose spaces fit no view of it is refused."""
    seen, made = (getattr(policy, name, None) for name in ("observation_space", "action_space"))
    if isinstance(made, spaces.Space):
        interface = _acting(made, system)
    else:
        discrete = (policy.system if isinstance(policy, Policy) else system).discrete
        alone = system.action_rows.num_devices > 1 and _same(seen, system.layout.device_space())
        interface = Interface(alone, "discrete" if discrete else "continuous")
    ours = system.layout.device_space() if interface.per_device else system.layout.space()
    if isinstance(seen, spaces.Space) and not _same(seen, ours):
        who = f"a device of {system.env_id}" if interface.per_device else system.env_id
        raise ValueError(f"it observes {_difference(seen, ours, who)}")
    return interface


def _acting(made: Any, system: System[Any]) -> Interface:
    guided = isinstance(made, RowBox) and made.rows.idle == 0.0
    rows = Steering(system).rows if guided else system.action_rows
    kind, count = "guided" if guided else "continuous", system.num_choices()
    views: list[tuple[Interface, Any]] = [
        (Interface(False, kind), RowBox(rows)),
        (Interface(True, kind), RowBox(replace(rows, num_devices=1))),
    ]
    if count:
        views.append((Interface(False, "discrete"), spaces.MultiDiscrete([count] * rows.num_devices)))
        views.append((Interface(True, "discrete"), spaces.Discrete(count)))
    if isinstance(made, spaces.Box) and np.isinf([made.low, made.high]).all():  # as under ClipAction
        made = spaces.Box(-1, 1, made.shape)
    for interface, space in views:
        if _same(made, space):
            return interface
    alike = [space for _, space in views if isinstance(made, type(space)) or isinstance(space, type(made))]
    nearest = next((space for space in alike if space.shape == made.shape), (alike or [views[0][1]])[0])
    raise ValueError(f"it acts in {_difference(made, nearest, system.env_id)}")


def _same(theirs: Any, ours: Any) -> bool:
    """Only we make a RowBox, so its rows say all; its bounds may follow the parameters."""
    if isinstance(theirs, RowBox) and isinstance(ours, RowBox):
        return theirs.rows == ours.rows
    if isinstance(theirs, spaces.Box) and isinstance(ours, spaces.Box):
        return theirs.shape == ours.shape and np.allclose([theirs.low, theirs.high], [ours.low, ours.high])
    return bool(ours == theirs)


def _difference(theirs: Any, ours: Any, who: str) -> str:
    found = f"{_described(theirs)}, and {who} has {_described(ours)} with these parameters"
    if isinstance(theirs, spaces.Box) and not isinstance(theirs, RowBox) and theirs.shape == ours.shape:
        return f"{found}. If a wrapper made the difference, pass an object whose predict undoes it"
    return found


def _described(space: Any) -> str:
    if isinstance(space, spaces.Box):
        found = f"a Box of shape {space.shape} from {space.low.min():g} to {space.high.max():g}"
        rows = getattr(space, "rows", None)
        return f"{found} ({rows.num_devices} rows of {rows.width})" if rows else found
    if isinstance(space, spaces.MultiDiscrete):
        return f"a MultiDiscrete of shape {space.shape} with up to {space.nvec.max()} choices"
    return str(space)[:200]


def adapted(policy: Any, system: System[Any]) -> tuple[Any, bool]:
    """The policy as one for the whole system's own observations, and whether it acts by choices."""
    policy = playable(policy) if is_model(policy) else policy
    per_device, actions = interface_of(policy, system)
    steering = Steering(system) if actions == "guided" else None
    if per_device:
        width = (steering.rows if steering else system.action_rows).width
        policy = _ByDevice(policy, system.layout.device_entries, () if actions == "discrete" else (width,))
    return _Steered(policy, steering) if steering else policy, actions == "discrete"


class _ByDevice:
    """Shows each device its own view. A model not known to take batches is called once for each."""

    def __init__(self, model: Any, entries: Array, shape: tuple[int, ...]) -> None:
        self._model, self._entries, self._shape = model, entries, shape

    def predict(self, observation: Array, state: list[Actor] | None = None) -> tuple[Array, list[Actor]]:
        views = observation[..., self._entries].reshape(-1, self._entries.shape[1])
        if takes_batches(self._model):
            actors = state or [Actor(self._model, (len(views), *self._shape))]
            actions = actors[0](views)
        else:
            actors = state or [Actor(self._model, self._shape) for _ in views]
            actions = np.array([act(view) for act, view in zip(actors, views, strict=True)])
        return actions.reshape(*observation.shape[:-1], -1), actors


class _Steered:
    """A model that was trained inside `Guided`."""

    def __init__(self, model: Any, steering: Steering) -> None:
        self._model, self._steering = model, steering

    def predict(self, observation: Array, state: Actor | None = None) -> tuple[Array, Actor]:
        act = state or Actor(self._model, (*observation.shape[:-1], self._steering.rows.size))
        return self._steering(observation, act(observation)), act
