"""The settings of each kind of agent on each id."""

from dataclasses import dataclass, replace
from typing import Any

from mec_agents.card import FlatShape, SharedShape
from mec_agents.choosing import DROO_ID
from mec_gym.core.spelling import unknown


@dataclass(frozen=True)
class Recipe:
    steps: int
    network: SharedShape | FlatShape
    learning_rate: float  # it falls linearly to a tenth
    gamma: float = 0.9
    num_envs: int = 256
    episode_steps: int = 200
    batch_size: int = 512
    # SAC and TD3
    actor_pace: float = 1.0  # the actor's learning rate over the critic's
    entropy_weight: float = 5e-3  # where SAC's starts, and MAPPO's
    # PPO
    rollout_steps: int = 16
    epochs: int = 2
    gae_lambda: float = 0.8
    log_std: float | tuple[float, ...] = -1.5  # or one per kind of entry in an action row
    twins: int = 4  # neighbours that share a world, and whose advantages are compared
    imitation: float = 0.0  # the part of the steps spent imitating `best` first
    imitation_rate: float = 4e-3
    larger: tuple[dict[str, int], ...] = ()  # instances imitated too, so that weights carry to other sizes
    replays: int = 3  # how often an imitated step is learned from, on average
    # DQN, MAPPO and DROO
    rewards: str = "team"  # or what each device is paid: "own" or "marginal"
    updates: int = 1  # of DQN and DROO, after each step of all worlds
    logit_noise: float = 0.0  # DROO's exploration
    # guided
    # Above 0, coordinate search replaces PPO, with steps of e^log_std on num_envs worlds.
    searched_features: int = 0
    searched_offsets: int | None = None  # only the first so many; the others keep the control's values
    bent_on: tuple[str, ...] = ()  # shared values in which the search's random features are to bend sharply


_LOCAL = SharedShape(device_width=48, link_width=16, rounds=2, pooled=False)
_OFF_POLICY: dict[str, Any] = {
    "network": FlatShape(hidden=(128, 128), activation="relu", squashed=True),
    "num_envs": 16,
    "batch_size": 256,
    "twins": 1,
}
_PER_DEVICE: dict[str, Any] = {
    "network": FlatShape(hidden=(64, 64), activation="relu", squashed=False),
    "rewards": "marginal",
    "num_envs": 128,
    "gamma": 0.5,
    "twins": 1,
}
_DEFAULTS = {
    "ppo": Recipe(1_000_000, SharedShape(), 2e-4),
    "ppo-flat": Recipe(
        2_000_000, FlatShape(hidden=(128, 128), activation="tanh", squashed=False), 1e-3, epochs=3
    ),
    "sac": Recipe(200_000, learning_rate=5e-4, **_OFF_POLICY),
    "td3": Recipe(200_000, learning_rate=1e-3, gamma=0.8, log_std=-1.4, actor_pace=0.05, **_OFF_POLICY),
    "guided": Recipe(1_000_000, SharedShape(device_width=32), 1e-3),
    "dqn": Recipe(150_000, learning_rate=2e-3, batch_size=1024, **_PER_DEVICE),
    "mappo": Recipe(150_000, learning_rate=3e-3, batch_size=2048, rollout_steps=8, **_PER_DEVICE),
    "droo": Recipe(
        60_000,
        SharedShape(device_width=48, rounds=2),
        4e-3,
        num_envs=64,
        batch_size=64,
        twins=1,
        logit_noise=0.5,
    ),
}
AGENTS = tuple(_DEFAULTS)

# Close to the optimum, a short horizon or much noise is a bias: the first makes the reward's growth term a charge
# on backlog, and the second makes a learner flee to actions where noise costs nothing.
_FAR_SIGHTED: dict[str, Any] = {"gamma": 0.997, "gae_lambda": 0.9, "rollout_steps": 32, "num_envs": 128}
_SEARCH: dict[str, Any] = {
    "network": SharedShape(device_width=32, link_width=8, rounds=1),
    "searched_features": 16,
}
_MORE_SERVERS = ({"num_devices": 32, "num_servers": 10, "server_capacity": 4},)
_VEHICLES = SharedShape(device_width=64, rounds=4)
# A critic of 156 action entries needs many fresh samples and a short horizon.
_WIDE_ACTIONS: dict[str, Any] = {"steps": 1_000_000, "num_envs": 128, "gamma": 0.5, "learning_rate": 1e-3}
# On harvesting, marginal rewards teach no better than own ones, at three times the cost.
_BATTERIES: dict[str, Any] = {"rewards": "own", "gamma": 0.9, "steps": 200_000}
_ROUNDS: dict[str, Any] = {"gamma": 0.0, "steps": 100_000}  # a row holds a new vehicle in every round
_HARVEST: dict[str, dict[str, Any]] = {
    "dqn": _BATTERIES,
    "mappo": _BATTERIES,
    "ppo-flat": {"gamma": 0.95},
    "sac": {**_WIDE_ACTIONS, "steps": 2_000_000, "actor_pace": 0.05, "entropy_weight": 5e-4},
    "td3": {**_WIDE_ACTIONS, "log_std": -1.0},
    "ppo": {
        **_FAR_SIGHTED,
        "network": SharedShape(device_width=64, link_width=24, rounds=3),
        "steps": 400_000,
        "imitation": 0.5,
        "gamma": 0.99,
        "log_std": (-2.5, -2.5, -3.5, -3.0),
    },
    "guided": {**_SEARCH, "num_envs": 16, "steps": 5_000_000, "log_std": (-3.0, -2.5, -2.5)},
}

# What differs from the defaults, by id and agent; "*" is every agent.
_TUNED: dict[str, dict[str, dict[str, Any]]] = {
    "MEC-OORAA-v0": {
        "dqn": {"gamma": 0.8, "steps": 400_000},
        "mappo": {"gamma": 0.9, "steps": 400_000},
        "td3": {"episode_steps": 50},
        "ppo": {
            **_FAR_SIGHTED,
            "network": _LOCAL.model_copy(update={"rounds": 3}),
            "steps": 1_200_000,
            "imitation": 0.125,
            "larger": _MORE_SERVERS,
            "learning_rate": 4e-4,
            "log_std": (-1.5, -3.3, -3.0, -2.0, -2.0),
        },
        "guided": {**_FAR_SIGHTED, "network": _LOCAL, "log_std": (-2.0, -3.0, -2.5)},
    },
    "MEC-OMORA-v0": {
        "td3": {"episode_steps": 50},
        "ppo": {
            **_FAR_SIGHTED,
            "network": _LOCAL,
            "steps": 600_000,
            "imitation": 0.25,
            "larger": _MORE_SERVERS,
            "log_std": (-4.0, -3.5, -2.5),
        },
        "guided": {
            **_FAR_SIGHTED,
            "network": _LOCAL,
            "steps": 600_000,
            "learning_rate": 4e-4,
            "log_std": (-3.7, -2.0),
        },
    },
    "MEC-HMAOA-v0": {
        "*": {"gamma": 0.0},
        "dqn": _ROUNDS,
        "mappo": _ROUNDS,
        "ppo": {
            "network": _VEHICLES,
            "steps": 600_000,
            "imitation": 0.5,
            "learning_rate": 1e-4,
            "log_std": (-2.0, -3.0),
        },
    },
    "MEC-HMAOA-Online-v0": {
        "dqn": _ROUNDS,
        "mappo": _ROUNDS,
        "ppo": {
            "network": _VEHICLES,
            "steps": 700_000,
            "imitation": 0.4,
            "learning_rate": 1e-4,
            "log_std": (-2.0, -3.5),
        },
        "guided": {**_SEARCH, "num_envs": 128, "steps": 8_000_000, "log_std": (-0.7, -2.3, -2.0)},
    },
    "MEC-FogEH-v0": _HARVEST,
    "MEC-EdgeEH-v0": _HARVEST,
}


def _scenario(base: str, **changes: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """A base id's settings, with changes by agent."""
    return {agent: settings | changes.get(agent, {}) for agent, settings in (changes | _TUNED[base]).items()}


_WHOLE_DAYS: dict[str, Any] = {"episode_steps": 500}
_TUNED |= {
    "MEC-OORAA-Bursty-v0": _scenario(
        "MEC-OORAA-v0",
        ppo={"steps": 700_000, "imitation": 0.2},
        guided={"episode_steps": 1000},  # short episodes never show the long queues of a crowded world
    ),
    "MEC-OMORA-Handover-v0": _scenario(
        "MEC-OMORA-v0",
        dqn={"gamma": 0.9},
        mappo={"gamma": 0.9},
        ppo={"learning_rate": 4e-4, "log_std": (-3.5, -3.0, -2.0)},
        guided={"learning_rate": 1e-3, "log_std": (-2.5, -1.7)},
    ),
    "MEC-FogEH-Solar-v0": _scenario(
        "MEC-FogEH-v0",
        dqn=_WHOLE_DAYS,
        mappo=_WHOLE_DAYS,
        ppo=_WHOLE_DAYS | {"steps": 250_000, "imitation": 0.8},
        guided={
            "num_envs": 8,
            "steps": 2_000_000,
            "log_std": -2.0,
            "searched_offsets": 1,
            "bent_on": ("time_of_day",),
        },
    ),
}


def recipe(env_id: str, agent: str) -> Recipe:
    if agent not in _DEFAULTS:
        raise ValueError(unknown("agent", agent, AGENTS))
    if agent == "droo" and env_id != DROO_ID:
        raise ValueError(
            f"droo needs independent rounds that a solver can score, so it runs only on {DROO_ID}"
        )
    tuned = _TUNED.get(env_id, {})
    return replace(_DEFAULTS[agent], **tuned.get("*", {}) | tuned.get(agent, {}))
