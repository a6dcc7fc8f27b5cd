"""Users' models are scored as they were trained, or refused."""

import pickle
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import TQC
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.vec_env import VecNormalize

import mec_agents
import mec_baselines
import mec_bench
import mec_gym
from mec_bench.running.plan import Request, make_plan

ID, STEPS = "MEC-OORAA-v0", 12
pytestmark = pytest.mark.filterwarnings("ignore:a zip runs code")


def scores(policy, **options):
    return mec_bench.compare(
        ID, {"mine": policy}, episodes=2, steps=STEPS, **options
    ).episodes.mean_reward.to_numpy()


def by_hand(act, wrap=lambda env: env, **config):
    env, means = wrap(gym.make(ID, **config)), []
    for seed in range(2):
        observation, total = env.reset(seed=seed)[0], 0.0
        for _ in range(STEPS):
            observation, reward, *_ = env.step(act(observation))
            total += reward
        means.append(total / STEPS)
    return means


def by_device(model, **config):
    env, means = mec_gym.parallel_env(ID, **config), []
    for seed in range(2):
        seen, total = env.reset(seed=seed)[0], 0.0
        for _ in range(STEPS):
            seen, rewards, *_ = env.step(
                {k: model.predict(each, deterministic=True)[0] for k, each in seen.items()}
            )
            total += rewards["device_0"]
        means.append(total / STEPS)
    return means


def ppo(env, steps=0):
    model = PPO(
        "MlpPolicy", env, n_steps=32, batch_size=32, n_epochs=1, policy_kwargs={"net_arch": [8]}, seed=0
    )
    model.learn(steps) if steps else None
    with torch.no_grad():
        model.policy.action_net.weight *= 100  # so that what it sees matters
    return model


def acting(model, see=lambda observation: observation):
    return lambda observation: model.predict(see(observation), deterministic=True)[0]


def test_a_normalised_model_plays_with_its_own_statistics(workplace):
    envs = VecNormalize(mec_agents.make_vec_env(ID, 2, 0))
    model = ppo(envs, 64)
    truth = by_hand(acting(model, envs.normalize_obs))
    assert not np.allclose(truth, by_hand(acting(model)), 1e-2)
    np.testing.assert_allclose(scores(model), truth, 1e-4)
    model.save(ID)
    envs.save("stats.pkl")
    with pytest.raises(ValueError, match=r"trained on normalised observations.*vec_normalize=FILE"):
        scores(f"./{ID}.zip")
    with pytest.raises(ValueError, match="no longer has their statistics"):
        scores(PPO.load(ID))
    with pytest.warns(UserWarning, match="If norm_obs was on, its score is wrong"):
        scores(PPO.load(ID, env=gym.make(ID)))
    np.testing.assert_allclose(scores(f"./{ID}.zip(vec_normalize=./stats.pkl)"), truth, 1e-4)
    (workplace / ID).mkdir()
    envs.save(f"{ID}/vecnormalize.pkl")  # where rl_zoo3 puts it
    np.testing.assert_allclose(scores(f"./{ID}.zip"), truth, 1e-4)


@pytest.mark.parametrize("env_id", mec_gym.env_ids())
@pytest.mark.parametrize("norm_obs", [False, True])
def test_a_zip_tells_whether_it_was_normalised_on_every_id(workplace, env_id, norm_obs):
    envs = VecNormalize(mec_agents.make_vec_env(env_id, 1, 0), norm_obs=norm_obs)
    SAC("MlpPolicy", envs, buffer_size=50, policy_kwargs={"net_arch": [2]}).learn(20).save("model")
    if norm_obs:
        with pytest.raises(ValueError, match="trained on normalised"):
            mec_bench.compare(env_id, "./model.zip", episodes=1, steps=1)
    else:
        assert len(mec_bench.compare(env_id, "./model.zip", episodes=1, steps=1).episodes) == 1


@pytest.mark.parametrize(
    ("wrap", "named"),
    [
        (
            lambda env: gym.wrappers.RescaleAction(env, np.float32(0), np.float32(1)),
            "acts in a Box .* from 0 to 1",
        ),
        (gym.wrappers.NormalizeObservation, "observes a Box .* from -inf to inf|NormalizeObservation"),
        (
            lambda env: gym.wrappers.TransformObservation(env, np.tanh, None),
            "TransformObservation|normalised",
        ),
        (
            lambda env: gym.wrappers.TransformAction(env, np.sin, gym.spaces.MultiDiscrete([3] * 70)),
            "MultiDiscrete|TransformAction",
        ),
        (lambda env: gym.make(ID, num_devices=7, num_servers=6), r"7 rows of 10.*10 rows of 7"),
    ],
)
def test_a_model_of_other_spaces_is_refused_with_the_difference(workplace, wrap, named):
    model = ppo(wrap(gym.make(ID)), 32)
    model.save("model")
    for policy in model, "./model.zip":
        with pytest.raises(ValueError, match=named):
            scores(policy)


def test_a_guided_model_scores_alike_as_an_object_and_a_zip(workplace):
    model = ppo(mec_agents.Guided(gym.make(ID)))
    model.save("model")
    for policy in model, "./model.zip", lambda env: model:
        np.testing.assert_allclose(scores(policy), by_hand(acting(model), mec_agents.Guided), 1e-4)


def test_a_model_of_choices_plays_by_choices(workplace):
    model = ppo(gym.make(ID, actions="discrete"))
    model.save("model")
    for policy in model, "./model.zip", lambda env: model:
        np.testing.assert_allclose(scores(policy), by_hand(acting(model), actions="discrete"), 1e-6)


@pytest.mark.parametrize("actions", ["continuous", "discrete"])
def test_a_model_for_one_device_plays_at_any_number_of_them(workplace, command, actions):
    envs = mec_agents.make_vec_env(ID, 1, 0, per_device=True, actions=actions)
    model = DQN("MlpPolicy", envs, buffer_size=100, seed=1) if actions == "discrete" else ppo(envs)
    model.save("model")
    own = SimpleNamespace(predict=acting(model), action_space=envs.action_space)
    for policy in model, "./model.zip", own:
        truth = by_device(model, actions=actions, num_devices=4)
        np.testing.assert_allclose(scores(policy, config={"num_devices": 4}), truth, 1e-4)
    with pytest.raises(ValueError, match="acts in"):
        scores(model, config={"num_servers": 4})
    assert command("render", ID, "--policy", "./model.zip", "--steps", 2, "--out", "a.gif").status == 0


def test_analytic_policies_play_by_choices_if_asked():
    best = mec_baselines.make("best", gym.make(ID, actions="discrete"))
    truth = by_hand(acting(best), actions="discrete")
    np.testing.assert_allclose(scores("best", config={"actions": "discrete"}), truth)
    np.testing.assert_allclose(scores(best), truth)
    swept = mec_bench.sweep(
        ID, "random", over={"actions": ["continuous", "discrete"]}, episodes=2, steps=STEPS
    )
    assert swept.episodes.groupby("actions").mean_reward.mean().idxmax() == "discrete"


def test_a_contrib_model_is_copied_without_its_replay_buffer():
    model = TQC("MlpPolicy", gym.make(ID), buffer_size=50_000, policy_kwargs={"net_arch": [4]})
    plan = make_plan(Request(ID, {"mine": model}, 2, 0, STEPS, {}, None, None))
    assert len(pickle.dumps(plan.jobs)) < 500_000
    np.testing.assert_allclose(scores(model), by_hand(acting(model)), 1e-4)


def test_a_network_or_a_function_is_told_what_it_lacks():
    with pytest.raises(ValueError, match="torch module with no predict"):
        scores(torch.nn.Linear(71, 70))
    with pytest.raises(ValueError, match=r"SimpleNamespace\(predict=it\)"):
        scores(lambda obs: np.tanh(obs[:70]))
    with pytest.warns(UserWarning, match=r"mine failed: .*SimpleNamespace\(predict=it\)"):
        scores(lambda x: np.tanh(x[:70]))
    advised = SimpleNamespace(predict=lambda x: np.tanh(x[:70]))
    np.testing.assert_allclose(scores(advised), by_hand(advised.predict))


@pytest.mark.parametrize("meddle", [lambda env: env.reset(), lambda env: env.unwrapped.step(np.zeros(70))])
def test_a_policy_that_moves_its_environment_fails_and_one_that_reads_it_does_not(meddle):
    def factory(touch):
        return lambda env: env.reset() and SimpleNamespace(predict=lambda _: (touch(env), np.zeros(70))[1])

    with pytest.warns(UserWarning, match=r"mine failed: .*called step\(\) or reset\(\)"):
        assert not len(scores(factory(meddle)))
    reading = factory(lambda env: (env.unwrapped.state, env.unwrapped.decode(np.ones(70))))
    np.testing.assert_allclose(scores(reading), by_hand(lambda _: np.zeros(70)))
