"""Loading an agent folder, which runs no code from it."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mec_agents.card import Card, FlatShape, read_card
from mec_agents.catalogue import CONTROL, shipped, shipped_folder
from mec_agents.choosing import CHOOSERS, DROO_ID, Droo, LocalChoices, discrete_twin
from mec_agents.forward import FlatForward, MisfitError, SharedForward
from mec_agents.policy import ConstantSteering, LearnedPolicy
from mec_agents.steering import Steering
from mec_agents.storage import WEIGHTS, read_tensors
from mec_baselines.policy import Policy
from mec_gym.core.jit import Array
from mec_gym.core.spelling import unknown
from mec_gym.core.system import System
from mec_gym.core.wrapping import warn_if_wrapped
from mec_gym.registry import system_of


def load(name_or_path: str | os.PathLike[str], env: Any, *, control: bool = False) -> Policy[Any]:
    """A shipped agent ("ppo", "guided" or "guided-control"), or the agent in a folder, for this environment.

    With `control`, a guided agent's control is returned in its place: `best` under the best constant offsets.
    A dqn, mappo or droo agent gives choices, so it plays on an environment made with `actions="discrete"`.
    """
    system = system_of(env)
    policy = load_for(name_or_path, system, control=control)
    warn_if_wrapped(env, system, f"the agent {os.fspath(name_or_path)}")
    if policy.system.discrete and not system.discrete:
        warnings.warn(
            f"the agent {os.fspath(name_or_path)} acts by choices, which this environment does not take: "
            "play it on one made with actions='discrete'",
            stacklevel=2,
        )
    return policy


def load_for(name_or_path: str | os.PathLike[str], system: System[Any], control: bool = False) -> Policy[Any]:
    """`load` for a system, with no warnings. `policy.system.discrete` says whether the agent gives choices."""
    folder, names = Path(name_or_path), shipped(system.env_id)
    if isinstance(name_or_path, str) and name_or_path in names:
        folder, control = shipped_folder(system.env_id, name_or_path), control or name_or_path == CONTROL
    elif not folder.exists() and os.fspath(name_or_path) == folder.name:
        raise ValueError(unknown("agent", name_or_path, names, system.env_id))
    card = read_card(folder)
    if card.env_id != system.env_id:
        raise ValueError(f"the agent in {folder} was made for {card.env_id}, not {system.env_id}")
    if control:
        if card.agent != "guided" or len(card.control or ()) != len(Steering(system).names):
            raise ValueError(f"the agent in {folder} has no control: only a guided agent has one")
        return ConstantSteering(system, card.control or ())
    try:
        return policy_of(card, read_tensors(folder / WEIGHTS, card)[0], system)
    except MisfitError:
        raise ValueError(f"the agent in {folder} {_misfit(card, system)}") from None


def policy_of(card: Card, tensors: Mapping[str, Array], system: System[Any]) -> Policy[Any]:
    """The agent that the card describes, with these weights."""
    if card.agent in CHOOSERS:
        return _chooser(card, tensors, discrete_twin(system))
    steering = Steering(system) if card.agent == "guided" else None
    seen, made = system.layout.rows, system.action_rows if steering is None else steering.rows
    if isinstance(card.network, FlatShape):
        return LearnedPolicy(system, FlatForward(tensors, seen.size, made.size, card.network), steering)
    return LearnedPolicy(system, SharedForward(tensors, seen, made, card.network), steering)


def _chooser(card: Card, tensors: Mapping[str, Array], system: System[Any]) -> Policy[Any]:
    if isinstance(card.network, FlatShape):
        view = system.layout.device_entries.shape[1]
        return LocalChoices(system, FlatForward(tensors, view, system.num_choices(), card.network))
    if system.env_id != DROO_ID:
        raise MisfitError(card.agent)
    return Droo(system, SharedForward(tensors, system.layout.rows, Droo.rows(system), card.network))


def _misfit(card: Card, system: System[Any]) -> str:
    now = system.config.model_dump(mode="json")
    changed = ", ".join(f"{name}={value}" for name, value in card.config.items() if now.get(name) != value)
    if not changed:
        return "is damaged: its weights do not fit its network"
    reason = "a device's row must keep its fields"
    if isinstance(card.network, FlatShape):
        local = "its network takes any number of devices, but one size of a device's row"
        reason = local if card.agent in CHOOSERS else "a flat network has one size"
    return f"was trained with {changed}, and {reason}"
