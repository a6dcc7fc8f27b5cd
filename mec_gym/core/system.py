"""What a simulated system gives the shells, the policies and the bench."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from gymnasium.spaces import Discrete, MultiDiscrete

from mec_gym.core.jit import Array, record
from mec_gym.core.observation import Layout
from mec_gym.core.parameters import Parameters
from mec_gym.core.rows import RowBox, Rows, all_finite

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ConfigT = TypeVar("ConfigT", bound=Parameters)


class Ratio(NamedTuple):
    """An episode metric: one info key's sum over another's, times the parameter named by `times`."""

    numerator: str
    denominator: str
    times: str | None = None


class Part(NamedTuple):
    """A field of a decision. An int field holds indices below `choices`, or -1 for none."""

    shape: tuple[int, ...]
    kind: type = float
    choices: int = 0


def info_record(*keys: str) -> np.dtype[Any]:
    """The record in which a kernel reports a step: the info keys, then the reward."""
    return record(**dict.fromkeys((*keys, "reward"), "f8"))


def member(batched: Any, index: int = 0) -> Any:
    """One member of a batched state or decision."""
    return type(batched)(*(None if field is None else field[index] for field in batched))


class System(ABC, Generic[ConfigT]):
    """One paper's system, bound to its parameters. It holds no episode: that is in a *world*.

    A world is a NamedTuple of the arrays that the kernels work on, with one entry per member of a batch. It
    has at least `shared` (records with a `rng` field), `actions` (n, devices, row; float64), `raw` (n,
    observation size; physical values) and `info` (records of `Info`). States and decisions are NamedTuples.
    """

    name: ClassVar[str]  # of the system's folder, here and in mec_baselines
    summary: ClassVar[str]  # one line
    Config: ClassVar[type[Any]]
    State: ClassVar[type[Any]]
    Decision: ClassVar[type[Any]]
    Info: ClassVar[np.dtype[Any]]
    ratios: ClassVar[Mapping[str, Ratio]] = {}
    headline: ClassVar[tuple[str, ...]]  # the metrics that a narrow table shows
    tradeoff: ClassVar[tuple[str, str] | None] = None  # the (cost, delay) metrics that `v` trades
    large: ClassVar[Mapping[str, Any]] = {}  # parameters of a big instance, to measure how cost grows
    unbatched: ClassVar[tuple[str, ...]] = (
        "params",
        "samples",
        "sun",
    )  # the world's fields that all members read

    discrete = False  # whether users act by choices; `make_system` sets it from `actions`

    def __init__(self, env_id: str, config: ConfigT, episode_steps: int) -> None:
        self.env_id = env_id
        self.config = config
        self.episode_steps = episode_steps  # the id's default, whatever limit a wrapper sets
        self.layout = self.observed()
        self.action_rows = self.acted()
        self._parts = self.decided()

    @classmethod
    def info_keys(cls) -> tuple[str, ...]:
        return (cls.Info.names or ())[:-1]

    @abstractmethod
    def observed(self) -> Layout:
        """The observation's fields."""

    @abstractmethod
    def acted(self) -> Rows:
        """The action's rows."""

    @abstractmethod
    def decided(self) -> dict[str, Part]:
        """Each field of one decision."""

    @abstractmethod
    def allocate(self, count: int) -> Any:
        """A world of `count` members, not yet reset."""

    @abstractmethod
    def reset(self, world: Any, members: Array) -> None:
        """Start an episode for these members from their `rng` alone, and fill their `raw` rows."""

    @abstractmethod
    def step(self, world: Any) -> None:
        """Play `world.actions` for every member, and fill `info` and `raw`."""

    @abstractmethod
    def decode(self, world: Any) -> Any:
        """The batched decision that `world.actions` stands for. The episode is left as it is."""

    @abstractmethod
    def fill_actions(self, decision: Any, actions: Array) -> None:
        """Write a batched decision into `actions` (n, devices, row; float32), which start at -1."""

    @abstractmethod
    def draw(self, figure: Figure, state: Any, decision: Any | None) -> None:
        """Draw one member's slot: the state it began in, and the decision taken (None after a reset)."""

    def stepper(self, world: Any) -> Callable[[], None]:
        """`step` for this world, as fast as it can be called."""
        return partial(self.step, world)

    def credited_stepper(self, world: Any, rewards: Array, marginal: bool) -> Callable[[], None]:
        """`stepper`, which also writes each device's reward into `rewards` (n, devices; float64).

        That is the device's own terms, scaled so that the devices' mean is the team's reward. With `marginal`,
        it is less what the device's use of the radio and the server cost the others in this step.
        """
        raise ValueError(f"{self.env_id} has only the team's reward")

    def num_choices(self) -> int:
        """How many choices a device has with `actions="discrete"`; 0 if the system offers none."""
        return 0

    def chooser(self, world: Any, choices: Array) -> Callable[[], None]:
        """A call that writes into `world.actions` what `choices` (n, devices; int64, in range) stand for now.

        It draws no random numbers and leaves the episode as it is.
        """
        raise NotImplementedError

    def choices_in(self, actions: Array) -> Array:
        """The choices (n, devices; int64) that continuous `actions` (n, devices, row; float32) amount to."""
        raise NotImplementedError

    def action_space(self) -> Any:
        rows = self.action_rows
        return MultiDiscrete([self.num_choices()] * rows.num_devices) if self.discrete else RowBox(rows)

    def device_action_space(self) -> Any:
        """The action of one device."""
        return (
            Discrete(self.num_choices())
            if self.discrete
            else RowBox(replace(self.action_rows, num_devices=1))
        )

    def offered(self, actions: Array) -> Array:
        """A batch of flat continuous actions, in this system's action space."""
        if not self.discrete:
            return actions
        rows = self.action_rows
        return self.choices_in(
            np.ascontiguousarray(actions, np.float32).reshape(-1, rows.num_devices, rows.width)
        )

    def part_of(self, world: Any, members: slice) -> Any:
        """A world of some members, on the same memory. Threads step parts side by side."""
        batched = (name for name in world._fields if name not in self.unbatched)
        return world._replace(**{name: getattr(world, name)[members] for name in batched})

    def make_state(self, fields: dict[str, Any]) -> Any:
        """A batched state from fields by name. Those that are not given are None."""
        return self.State(*map(fields.get, self.State._fields))

    def hidden(self, world: Any) -> dict[str, Array]:
        """Copies of the state's fields that the observation leaves out."""
        return {}

    def state(self, world: Any) -> Any:
        return self.make_state(self.layout.split(world.raw) | self.hidden(world))

    def common_arrays(self, count: int) -> dict[str, Array]:
        """The `actions`, `raw` and `info` of a new world."""
        rows = self.action_rows
        return {
            "actions": np.zeros((count, rows.num_devices, rows.width)),
            "raw": np.zeros((count, self.layout.rows.size)),
            "info": np.zeros(count, self.Info),
        }

    def observation_batch(self, observation: Any) -> tuple[Array, bool]:
        """One observation or many as a checked float32 batch, and whether it was one."""
        batch = np.array(observation, np.float32, order="C")
        size, single = self.layout.rows.size, batch.ndim == 1
        if batch.ndim not in (1, 2) or batch.shape[-1] != size:
            raise ValueError(f"observation has shape {batch.shape}; expected ({size},) or (n, {size})")
        batch = batch.reshape(-1, size)
        if not all_finite(batch):
            raise ValueError("observation contains NaN or infinity")
        return batch, single

    def state_from(self, observation: Any) -> Any:
        batch, single = self.observation_batch(observation)
        state = self.make_state(self.layout.read(batch))
        return member(state) if single else state

    def encode(self, decision: Any) -> Array:
        fields: dict[str, Array] = {}
        batch = None
        for name, (shape, kind, choices) in self._parts.items():
            if not hasattr(decision, name):
                raise ValueError(f"the decision has no {name}; it needs {', '.join(self._parts)}")
            values = np.array(getattr(decision, name), np.float64, order="C")
            batch = values.shape[: -len(shape)][:1] if batch is None else batch
            if values.shape != batch + shape:
                raise ValueError(f"the decision's {name} has shape {values.shape}; expected {batch + shape}")
            if not np.isfinite(values).all():
                raise ValueError(f"the decision's {name} contains NaN or infinity")
            if kind is int and not np.all((values % 1 == 0) & (values >= -1) & (values < choices)):
                raise ValueError(f"the decision's {name} must be whole numbers from -1 to {choices - 1}")
            fields[name] = values.astype(kind).reshape(-1, *shape)
        actions = self.offered(self.encode_batch(self.Decision(**fields)))
        return actions if batch else actions[0]

    def encode_batch(self, decision: Any) -> Array:
        """Continuous actions, with no checks, for a batched decision of contiguous arrays of the right types."""
        rows = self.action_rows
        actions = np.full((len(decision[0]), rows.num_devices, rows.width), -1.0, np.float32)
        self.fill_actions(decision, actions)
        return actions.reshape(len(actions), rows.size)
