"""Loading an agent folder, which runs no code from it."""

import os
from pathlib import Path
from typing import Any

import torch

from mec_agents.card import Card, FlatShape, read_card
from mec_agents.catalogue import CONTROL, shipped, shipped_folder
from mec_agents.guided import Steering
from mec_agents.network import SharedNetwork, flat_network
from mec_agents.policy import ConstantSteering, LearnedPolicy
from mec_agents.storage import WEIGHTS, read_tensors
from mec_baselines.policy import Policy
from mec_gym.core.spelling import unknown
from mec_gym.core.system import System
from mec_gym.registry import system_of


def load(name_or_path: str | os.PathLike[str], env: Any, *, control: bool = False) -> Policy[Any]:
    """A shipped agent ("ppo", "guided" or "guided-control"), or the agent in a folder, for this environment.

    With `control`, a guided agent's control is returned in its place: `best` under the best constant offsets.
    """
    system = system_of(env)
    folder, names = Path(name_or_path), shipped(system.env_id)
    if isinstance(name_or_path, str) and name_or_path in names:
        folder, control = shipped_folder(system.env_id, name_or_path), control or name_or_path == CONTROL
    elif not folder.exists() and os.fspath(name_or_path) == folder.name:
        raise ValueError(unknown("agent", name_or_path, names, system.env_id))
    card = read_card(folder)
    if card.env_id != system.env_id:
        raise ValueError(f"the agent in {folder} was made for {card.env_id}, not {system.env_id}")
    steering = Steering(system) if card.agent == "guided" else None
    if not control:
        return LearnedPolicy(system, _network(folder, card, system, steering), steering)
    if steering is None or len(card.control or ()) != len(steering.names):
        raise ValueError(f"the agent in {folder} has no control: only a guided agent has one")
    return ConstantSteering(system, card.control or ())


def _network(folder: Path, card: Card, system: System[Any], steering: Steering | None) -> torch.nn.Module:
    tensors, _ = read_tensors(folder / WEIGHTS, card)
    seen, made = system.layout.rows, system.action_rows if steering is None else steering.rows
    network: torch.nn.Module
    with torch.random.fork_rng(devices=[]):  # initial weights must not use up the caller's random numbers
        if isinstance(card.network, FlatShape):
            network, reason = flat_network(seen.size, made.size, card.network), "a flat network has one size"
        else:
            network, reason = SharedNetwork(seen, made, card.network), "a device's row must keep its fields"
    try:
        network.load_state_dict(tensors)
    except RuntimeError:
        now = system.config.model_dump(mode="json")
        changed = ", ".join(
            f"{name}={value}" for name, value in card.config.items() if now.get(name) != value
        )
        if not changed:
            raise ValueError(
                f"the agent in {folder} is damaged: its weights do not fit its network"
            ) from None
        raise ValueError(f"the agent in {folder} was trained with {changed}, and {reason}") from None
    return network.eval()
