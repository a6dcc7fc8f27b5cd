import gymnasium as gym
import pytest

import mec_baselines


@pytest.fixture
def rollout():
    """Plays a policy, and returns the environments, their last observations and the mean of each info key."""

    def play(env_id, name, steps, members=8, config=None, **params):
        envs = gym.make_vec(env_id, members, **config or {})
        policy, batch, means = mec_baselines.make(name, envs, **params), envs.reset(seed=0)[0], {}
        for _ in range(steps):
            batch, *_, infos = envs.step(policy.predict(batch)[0])
            means = {key: means.get(key, 0) + values.mean() / steps for key, values in infos.items()}
        return envs, batch, means

    return play
