"""Users' own Stable-Baselines3 files. Loading one unpickles it, and so runs code from it."""

import json
import os
import zipfile
from typing import Any

from mec_gym.extras import needs_extra
from mec_gym.registry import system_of


class _Steered:
    """A model that was trained inside `Guided`."""

    def __init__(self, model: Any, steering: Any) -> None:
        self._model, self._steering = model, steering

    def predict(self, observation: Any, *args: Any, **kwargs: Any) -> tuple[Any, Any]:
        offsets, state = self._model.predict(observation, *args, **kwargs)
        return self._steering(observation, offsets), state


def load_zip(path: str | os.PathLike[str], env: Any) -> Any:
    """The policy of a PPO, A2C, SAC, TD3 or DDPG model saved with `model.save`."""
    with needs_extra("agents", "A Stable-Baselines3 zip"):
        from stable_baselines3.common.save_util import load_from_zip_file

        from mec_agents.guided import Steering

    system = system_of(env)
    try:
        with zipfile.ZipFile(path) as archive:
            json.loads(archive.read("data"))["policy_class"]
        data, parameters, _ = load_from_zip_file(os.fspath(path), device="cpu")
        assert data is not None
        spaces = data["observation_space"], data["action_space"]
        options = data["policy_kwargs"] | ({"use_sde": True} if data.get("use_sde") else {})
        policy = data["policy_class"](*spaces, lambda _: 0.0, **options)
        policy.load_state_dict(parameters["policy"])
    except Exception as error:  # unpickling can raise anything
        raise ValueError(f"{path} is not a model that Stable-Baselines3 can load: {error}") from None
    seen, made = (system.layout.rows.size,), (system.action_rows.size,)
    if spaces[0].shape == seen and spaces[1].shape == made:
        return policy
    if spaces[0].shape == seen and getattr(getattr(spaces[1], "rows", None), "idle", None) == 0.0:
        return _Steered(policy, Steering(system))
    raise ValueError(
        f"{path} takes observations of shape {spaces[0].shape} and gives actions of shape {spaces[1].shape}; "
        f"{system.env_id} has {seen} and {made} with these parameters"
    )
