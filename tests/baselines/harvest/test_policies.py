"""Whole episodes: rankings, trends and edge cases."""

import gymnasium as gym
import numpy as np
import pytest

import mec_baselines
import mec_gym  # noqa: F401

FOG, EDGE, SOLAR = "MEC-FogEH-v0", "MEC-EdgeEH-v0", "MEC-FogEH-Solar-v0"
BASELINES = ["equal-subcarriers", "random-subcarriers", "fixed-power"]
POLICIES = ["lyapunov", *BASELINES, "greedy", "joint"]


@pytest.mark.parametrize(
    ("better", "worse"),
    [*(("lyapunov", name) for name in BASELINES), ("joint", "lyapunov"), ("joint", "greedy")],
)
def test_ranking_on_paired_seeds(costs, better, worse):
    saving = costs(worse) - costs(better)
    assert saving.mean() > 2.36 * saving.std(ddof=1) / np.sqrt(8)  # Student's t at 95%


def test_joint_costs_at_least_5_percent_less_than_the_tuned_paper(costs):
    assert costs("joint").mean() < 0.95 * costs("lyapunov").mean()


@pytest.mark.parametrize("name", ["lyapunov", *BASELINES, "joint"])
def test_solar_days_have_defaults_of_their_own(costs, name):
    plain = tuple(mec_baselines.make(name, gym.make(FOG)).params.model_dump().items())
    assert costs(name, SOLAR, 2, 250).mean() < 0.95 * costs(name, SOLAR, 2, 250, plain).mean()


@pytest.mark.parametrize(
    ("env_id", "name", "cost"),
    [
        (FOG, "paper", 2.79785446492),
        (FOG, "equal-subcarriers", 2.84181341936),
        (FOG, "random-subcarriers", 3.55446230583),
        (FOG, "fixed-power", 4.30718857173),
        (EDGE, "paper", 4.73827495391),
        (EDGE, "equal-subcarriers", 4.71619620505),
        (EDGE, "random-subcarriers", 5.78790907110),
        (EDGE, "fixed-power", 5.62431349244),
    ],
)
def test_parameters_bring_back_release_0_1_0(costs, env_id, name, cost):
    """The costs are those of release 0.1.0 at its defaults."""
    params = {"v": 0.05, "target_j": 0.8 if env_id == FOG else 0, "starts": 0.5, "spend_limit": None}
    params |= {"power_share": 1} if name == "fixed-power" else {}
    assert costs(name, env_id, 4, 20, tuple(params.items())).mean() == pytest.approx(cost, rel=1e-9)


def test_at_large_v_the_edge_paper_comes_within_15_percent_of_greedy(costs):
    """Both then minimise the slot's cost alone, within the same budget."""
    large_v = costs("paper", EDGE, params=(("v", 1e6), ("spend_limit", None)))
    assert large_v.mean() < 1.15 * costs("greedy").mean()
    assert costs("paper", EDGE).mean() < 0.92 * large_v.mean()


@pytest.mark.parametrize(
    ("config", "mean_j"),
    [({}, 0.021), ({"harvest_j": 0.03}, 0.031), ({"irradiance": [[0, 0], [60, 200]]}, 0.011)],
    ids=str,
)
def test_the_spend_limit_follows_the_energy_at_hand(config, mean_j):
    env = gym.make(EDGE, num_devices=1, distance_m=150, **config)
    action = mec_baselines.make("paper", env, spend_limit=0.5).predict(env.reset(seed=0)[0])[0]
    assert env.step(action)[4]["energy_j"] == pytest.approx(0.5 * mean_j, rel=1e-3)


@pytest.mark.parametrize("name", ["lyapunov", "joint"])
def test_cost_falls_with_subcarriers_and_rises_with_devices(costs, name):
    short = {"episodes": 6, "steps": 100}
    assert np.all(np.diff([costs(name, num_subcarriers=k, **short).mean() for k in (4, 6, 12, 24)]) < 0)
    assert np.all(np.diff([costs(name, num_devices=n, **short).mean() for n in (2, 6, 10, 14)]) > 0)


def test_the_bound_is_the_papers_least_target(costs):
    bound, spelled = ((("v", 7e-4), ("target_j", target_j)) for target_j in ("bound", 0.2 + 7e-4 / 1e-3))
    np.testing.assert_array_equal(
        costs("paper", steps=30, params=bound), costs("paper", steps=30, params=spelled)
    )


@pytest.mark.parametrize("env_id", [FOG, EDGE])
@pytest.mark.parametrize(
    "config",
    [
        {"initial_battery_j": 0},
        {"harvest_j": 0, "initial_battery_j": 0.05},
        {"harvest_j": 0.5},
        {"num_devices": 1},
        {"num_subcarriers": 2},
        {"request_rate": 0},
        {"drop_cost": 0},
        {"distance_m": 1e6},
        {"distance_m": 1},
        {"fog_service_rate": 2, "drop_cost": 50, "max_utilisation": 0.5},
    ],
    ids=str,
)
def test_every_policy_asks_only_for_what_can_be_done(env_id, config):
    env = gym.make_vec(env_id, 4, **config)
    for name in POLICIES:
        policy, (observations, _) = mec_baselines.make(name, env), env.reset(seed=0)
        for _ in range(20):
            actions = policy.predict(observations)[0]
            decision, rate = env.decode(actions), env.state.request_rate
            observations, _, _, _, info = env.step(actions)
            planned = ((1 - decision.local_share - decision.fog_share) * rate).sum(axis=1)
            np.testing.assert_allclose(info["dropped_requests"], planned, atol=1e-4, err_msg=name)


@pytest.mark.parametrize("name", POLICIES)
def test_without_energy_everything_is_dropped(costs, name):
    assert costs(name, steps=2, initial_battery_j=0, harvest_j=0, request_rate=2) == pytest.approx(12)


def test_each_baseline_replaces_its_one_choice():
    env = gym.make_vec(FOG, 200, num_subcarriers=14)
    observations, _ = env.reset(seed=0)
    equal, random, fixed = (
        env.decode(mec_baselines.make(n, env).predict(observations)[0]) for n in BASELINES
    )
    assert all(sorted(np.bincount(owner)) == [2, 2, 2, 2, 3, 3] for owner in equal.owner)
    np.testing.assert_allclose(np.bincount(random.owner.ravel()) / random.owner.size, 1 / 6, atol=0.03)
    np.testing.assert_allclose(fixed.power_w[fixed.owner >= 0], 0.015, rtol=1e-5)


@pytest.mark.parametrize(
    "bad", [{"starts": []}, {"starts": [1, 0]}, {"starts": [1] * 101}, {"spend_limit": 0}, {"power_share": 2}]
)
def test_bad_readings_are_named(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))}=.* is not allowed"):
        mec_baselines.make("fixed-power", gym.make(FOG), **bad)


def test_bad_targets_are_named():
    with pytest.raises(ValueError, match=r"target_j='full'.*bound"):
        mec_baselines.make("paper", gym.make(FOG), target_j="full")
    with pytest.raises(ValueError, match="min_energy_j=0"):
        mec_baselines.make("paper", gym.make(EDGE), target_j="bound")
