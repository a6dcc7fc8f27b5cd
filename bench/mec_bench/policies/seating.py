"""Putting a policy together with the environment that it expects, and watching that it leaves it alone."""

from collections.abc import Callable
from typing import Any

from mec_bench.policies.actor import Actor
from mec_bench.policies.interfaces import adapted
from mec_gym.core.jit import Array
from mec_gym.registry import system_of


def seat(build: Callable[[Any], Any], make_env: Callable[..., Any]) -> tuple[Any, Any]:
    """An environment, and a policy for its observations and actions. `make_env` must take `actions=`."""
    env = make_env()
    policy, discrete = adapted(build(env), system_of(env))
    if discrete != system_of(env).discrete:
        env.close()
        env = make_env(actions="discrete" if discrete else "continuous")
        policy, _ = adapted(build(env), system_of(env))
    return env, policy


def watched(policy: Any, env: Any) -> Callable[[Array], Array]:
    """An Actor for one episode. A factory's policy holds the environment, and may read it but not move it."""
    act, inner = Actor(policy, env.action_space.shape), env.unwrapped

    def act_fairly(observation: Array) -> Array:
        before = inner._batch.moves
        action = act(observation)
        if inner._batch.moves != before:
            raise RuntimeError(
                "it called step() or reset() on the environment during an episode, which changes its own score"
            )
        return action

    return act_fairly
