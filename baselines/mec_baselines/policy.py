"""What every analytic policy has in common."""

from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from mec_gym.core.chance import STREAM, hash_rows, seed_key, unit
from mec_gym.core.jit import Array, Records, kernel
from mec_gym.core.parameters import Parameters, check_whole
from mec_gym.core.system import System

ParamsT = TypeVar("ParamsT", bound=Parameters)


class Policy(Generic[ParamsT]):
    """A function of the config and the observation. A subclass's first docstring line is its summary."""

    Params: ClassVar[type[Any]] = Parameters
    slow: ClassVar[bool] = False  # left out of comparisons unless asked for
    steering: ClassVar[tuple[str, ...]] = ()  # the offsets, per device, that `steered` takes

    def __init__(self, system: System[Any], params: ParamsT, seed: int | None = None) -> None:
        self.system = system
        self.params = params
        self._key = seed_key(0 if seed is None else check_whole("seed", seed, 0))

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, None]:
        """The action for one observation, or the actions for a batch, as in Stable-Baselines3."""
        batch, single = self.system.observation_batch(observation)
        actions = self.offered(batch)
        return actions[0] if single else actions, None

    def offered(self, observations: Array) -> Array:
        """Actions for a checked batch, as choices if the environment takes those."""
        return self.system.offered(self.act(observations))

    def act(self, observations: Array) -> Array:
        """Continuous actions for a checked batch."""
        return self.system.encode_batch(self.decide(self._read(observations), observations))

    def decide(self, state: Any, observations: Array) -> Any:
        """The batched decision for a batched state. The observations are there for `streams`."""
        raise NotImplementedError

    def steered(self, state: Any, offsets: Array) -> Any:
        """`decide`, nudged by float64 offsets (n, devices, len(steering)) in [-1, 1]. Zeros change nothing."""
        raise NotImplementedError

    def act_steered(self, observations: Array, offsets: Array) -> Array:
        return self.system.encode_batch(self.steered(self._read(observations), offsets))

    def streams(self, observations: Array) -> Records:
        """One random stream per row, from the seed and that row alone."""
        streams = np.zeros(len(observations), STREAM)
        hash_rows(self._key, observations.view(np.uint32), streams)
        return streams

    def _read(self, observations: Array) -> Any:
        return self.system.make_state(self.system.layout.read(observations))


class SteerablePolicy(Policy[ParamsT]):
    """A policy that is its own `steered` with no offsets."""

    def decide(self, state: Any, observations: Array) -> Any:
        shape = (len(observations), self.system.action_rows.num_devices, len(self.steering))
        return self.steered(state, np.zeros(shape))


class RandomPolicy(Policy[Parameters]):
    """Uniform actions, or uniform choices."""

    def offered(self, observations: Array) -> Array:
        actions, system = self.act(observations), self.system
        if not system.discrete:
            return actions
        count, shares = system.num_choices(), (actions[:, : system.action_rows.num_devices] + 1.0) / 2.0
        choices: Array = np.minimum((shares * count).astype(np.int64), count - 1)
        return choices

    def act(self, observations: Array) -> Array:
        actions = np.empty((len(observations), self.system.action_rows.size), np.float32)
        _fill_uniform(self.streams(observations), actions)
        return actions


@kernel
def _fill_uniform(streams: Records, actions: Array) -> None:
    for i, j in np.ndindex(actions.shape):
        actions[i, j] = 2.0 * unit(streams[i]) - 1.0
