"""A batch of running episodes: the part that every shell (single, vector, SB3, PettingZoo) wraps."""

import secrets
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from mec_gym.core.chance import seed_key, start_episodes
from mec_gym.core.jit import Array, bind
from mec_gym.core.observation import squash
from mec_gym.core.parameters import check_whole
from mec_gym.core.rows import all_finite, take_choices
from mec_gym.core.system import System, member
from mec_gym.core.threads import MAX_THREADS, side_by_side

MAX_ENTRIES = 50_000_000  # observation entries in one batch, about 2 GB of working arrays
REWARDS = ("team", "own", "marginal")


class Batch:
    """`count` members of one system. With `single`, only `world` and the reports keep their batch axis.

    Unless `rewards` is "team", a step also fills `device_rewards`.
    """

    def __init__(
        self,
        system: System[Any],
        count: int,
        single: bool = False,
        rewards: str = "team",
        num_threads: int = 1,
    ) -> None:
        check_whole("num_envs", count, 1, MAX_ENTRIES // system.layout.rows.size)
        if rewards not in REWARDS:
            raise ValueError(f"rewards={rewards!r} is not allowed: it must be 'team', 'own' or 'marginal'")
        self.system = system
        self.single = single
        self.rewards = rewards
        self.world = system.allocate(count)
        self.device_rewards = np.zeros((count, system.action_rows.num_devices))
        self._threads = min(check_whole("num_threads", num_threads, 1, MAX_THREADS), count)
        self._squashed = np.empty(self.world.raw.shape, np.float32)
        self._keys = np.zeros(count, np.uint64)
        self._episodes = np.zeros(count, np.uint64)
        self._started = False
        self.moves = 0  # steps and resets so far
        self._make_views()

    def _make_views(self) -> None:
        count, system = len(self._keys), self.system
        self._choices = np.zeros(self.device_rewards.shape, np.int64)
        if system.discrete:
            given = np.zeros(self._choices.shape)
            self._valid = bind(take_choices, given, system.num_choices(), self._choices)
        else:
            given = self.world.actions
            self._valid = bind(all_finite, given)
        edges = np.arange(self._threads + 1) * count // self._threads
        self._step = side_by_side([self._stages(slice(*ends)) for ends in pairwise(edges)])
        self._observations: Array = self._squashed[0] if self.single else self._squashed
        self._actions = given.reshape(-1 if self.single else (count, -1))
        self.report = self.world.info.view(np.float64).reshape(count, -1)  # the info keys, then the reward

    def _stages(self, members: slice) -> list[Callable[[], Any]]:
        """The calls that step these members, in order."""
        system, part = self.system, self.system.part_of(self.world, members)
        stages = [system.chooser(part, self._choices[members])] if system.discrete else []
        if self.rewards == "team":
            stages.append(system.stepper(part))
        else:
            stages.append(
                system.credited_stepper(part, self.device_rewards[members], self.rewards == "marginal")
            )
        return [*stages, bind(squash, system.layout.columns, part.raw, self._squashed[members])]

    def __getstate__(self) -> dict[str, Any]:
        views = "_step", "_valid", "_choices", "_observations", "_actions", "report"
        return {name: value for name, value in vars(self).items() if name not in views}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._make_views()

    def reset(self, members: Array, seeds: Sequence[int | None] | None = None) -> None:
        """Start these members' next episodes; a member given a seed starts that seed's first."""
        if not self._started and len(members) < len(self._keys):
            raise ResetNeeded("reset every member once before resetting only some")
        for seed in seeds or ():
            if seed is not None:
                check_whole("seed", seed, 0)
        for i, seed in zip(members, seeds or [None] * len(members), strict=True):
            if seed is not None or not self._started:
                self._keys[i] = seed_key(secrets.randbits(64) if seed is None else seed)
                self._episodes[i] = 0
        start_episodes(self.world.shared, self._keys, self._episodes, members)
        self.system.reset(self.world, members)
        squash(self.system.layout.columns, self.world.raw, self._squashed)
        self.report[members] = self.device_rewards[members] = 0.0
        self._started = True
        self.moves += 1

    def _load(self, action: Any) -> None:
        if not self._started:
            raise ResetNeeded("call reset() first")
        action = np.asarray(action)
        if action.shape != self._actions.shape:
            raise ValueError(f"action has shape {action.shape}; expected {self._actions.shape}")
        if action.dtype.kind not in "fiub":
            raise ValueError(f"action must hold real numbers, not {action.dtype}")
        self._actions[...] = action
        if not self._valid():
            raise ValueError(self._fault())

    def _fault(self) -> str:
        if not self.system.discrete:
            where = np.argwhere(~np.isfinite(self._actions))[0].tolist()
            return f"action contains NaN or infinity, first at index {where}"
        count = self.system.num_choices()
        where = np.argwhere(~np.isin(self._actions, range(count)))[0].tolist()
        return (
            f"action has {self._actions[tuple(where)]:g} at index {where}; "
            f"a choice must be a whole number from 0 to {count - 1}"
        )

    def step(self, action: Any) -> None:
        self._load(action)
        self._step()
        self.moves += 1

    def observe(self) -> Array:
        """A fresh array."""
        return self._observations.copy()

    def decode(self, action: Any) -> Any:
        self._load(action)
        if self.system.discrete:
            self.system.chooser(self.world, self._choices)()
        decision = self.system.decode(self.world)
        return member(decision) if self.single else decision

    def state(self) -> Any:
        if not self._started:
            raise ResetNeeded("call reset() first")
        state = self.system.state(self.world)
        return member(state) if self.single else state


class PhysicalView:
    """The members by which an environment speaks in physical units."""

    _batch: Batch

    @property
    def system(self) -> System[Any]:
        return self._batch.system

    @property
    def config(self) -> Any:
        """The frozen parameters."""
        return self.system.config

    @property
    def observation_names(self) -> tuple[str, ...]:
        """A name for every entry of an observation."""
        return self.system.layout.names

    @property
    def state(self) -> Any:
        """A snapshot of the state, with named fields in SI units."""
        return self._batch.state()

    def decode(self, action: Any) -> Any:
        """The decision, with named fields, that `action` stands for now."""
        return self._batch.decode(action)

    def encode(self, decision: Any) -> Array:
        """The action for any object with a decision's attributes, or for a batch of them."""
        return self.system.encode(decision)

    def state_from(self, observation: Any) -> Any:
        """The observed fields of the state, for one observation or a batch. The other fields are None."""
        return self.system.state_from(observation)
