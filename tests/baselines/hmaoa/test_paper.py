import itertools

import gymnasium as gym
import numpy as np
import pytest

import mec_baselines
from mec_baselines.hmaoa.paper import outranks, rank
from mec_gym.hmaoa.offers import OFFER

ID, ONLINE = "MEC-HMAOA-v0", "MEC-HMAOA-Online-v0"
TOTAL, LOW, HIGH = 20.0, 1.5, 4.0


def random_offers(count):
    offers, rng = np.zeros(count, OFFER), np.random.default_rng(0)
    offers["ceiling"], offers["slowness_hz"] = rng.uniform(0.3, 0.6, count), rng.uniform(0.03, 0.8, count)
    offers["least_hz"] = np.maximum(offers["slowness_hz"] / offers["ceiling"], rng.exponential(2, count))
    return offers


def table_1(n, m):
    """The row that applies, and whether n wins. None where the paper lists the pair the other way round."""

    def better(f):
        return n["ceiling"] - n["slowness_hz"] / f >= m["ceiling"] - m["slowness_hz"] / f

    def area(task):
        start = max(LOW, task["least_hz"])
        return task["ceiling"] * (HIGH - start) - task["slowness_hz"] * np.log(HIGH / start)

    k_n, k_m, by_area = n["least_hz"], m["least_hz"], area(n) >= area(m)
    change = (n["slowness_hz"] - m["slowness_hz"]) / (n["ceiling"] - m["ceiling"])
    if k_n > k_m:
        if not (better(k_n) and better(TOTAL)):
            return None
        return ("2a", True) if k_n <= LOW else ("2b", False) if k_n >= HIGH else ("2c", by_area)
    if better(k_m) and better(TOTAL):
        return "1", True
    if better(k_m):
        return ("3a", False) if change <= LOW else ("3b", True) if change >= HIGH else ("3c", by_area)
    if not better(TOTAL):
        return None
    if change <= LOW or k_m >= HIGH:
        return "4a" if change <= LOW else "4b", True
    return ("4c", False) if k_m <= LOW and change >= HIGH else ("4d", by_area)


def test_comparison_follows_every_row_of_table_1():
    rows = set()
    for n, m in itertools.permutations(random_offers(80), 2):
        if found := table_1(n, m):
            rows.add(found[0])
            assert outranks(n, m, TOTAL, LOW, HIGH) == found[1] != outranks(m, n, TOTAL, LOW, HIGH)
    assert len(rows) == 11


def test_the_order_does_not_depend_on_where_the_sort_starts_despite_cycles():
    offers = random_offers(80)
    offers["least_hz"] /= 4  # without [36], as in a round with urgent tasks
    offers["ceiling"] -= 0.25
    beats = np.array([[outranks(n, m, TOTAL, LOW, HIGH) for m in offers] for n in offers]) & ~np.eye(
        80, dtype=bool
    )
    assert np.trace(np.linalg.matrix_power(beats * 1, 3)) > 0
    orders = [np.random.default_rng(seed).permutation(80) for seed in range(2)]
    for order in orders:
        rank(offers, order, TOTAL, LOW, HIGH)
    np.testing.assert_array_equal(*orders)
    assert (np.diff(beats.sum(axis=1)[orders[0]]) <= 0).all()


@pytest.mark.parametrize("count", [5, 10, 15, 20, 25, 30])
def test_hmaoa_reaches_99_percent_of_optimal(count, play):
    paper, best = (play(ID, name, {"num_devices": count}, steps=20) for name in ("hmaoa", "optimal"))
    assert 0.99 <= paper["reward"].mean() / best["reward"].mean() < 1
    assert paper["failed"].sum() == best["failed"].sum() == 0


def test_urgent_tasks_are_forced_in_where_they_all_fit(play):
    config = {"num_devices": 12, "urgent_probability": 0.25}
    fit = play(ID, "optimal", config | {"miss_penalty": 1e3})["missed_deadlines"] == 0
    paper, free = (play(ID, name, config | {"miss_penalty": 0}) for name in ("hmaoa", "optimal"))
    np.testing.assert_array_equal(paper["missed_deadlines"] == 0, fit)
    assert free["missed_deadlines"][fit].sum() > 0
    strict = play(ID, "hmaoa", config | {"miss_penalty": 10})
    assert strict["missed_deadlines"][~fit].sum() < paper["missed_deadlines"][~fit].sum()


@pytest.mark.parametrize(
    "config",
    [
        {"urgent_probability": 0.5},
        {"time_preference": 0, "urgent_probability": 0.5},  # every task gets its bare minimum
        {"time_preference": 0, "cycles": (1e3, 1e6)},  # which is near one step of a float32 action
        {"time_preference": (0, 0.01), "path_loss_db_at_km": 175, "data_bits": (1e4, 1e7)},
        {"time_preference": 1, "priority": (0, 1), "speed_mps": (100, 500), "path_points": 5},
        {"coverage": [[(-90, -90), (90, -90), (0, 200)], [(0, 9), (30, 40), (-30, 40)]]},
    ],
)
@pytest.mark.parametrize(
    ("env_id", "name"), [(ID, "hmaoa"), (ID, "optimal"), (ONLINE, "hmaoa"), (ONLINE, "reserve")]
)
def test_solvers_never_fail_an_offload(env_id, name, config, play):
    played = play(env_id, name, config, members=20, steps=30)
    assert played["failed"].sum() == 0 < played["offloaded"].sum()


@pytest.mark.parametrize(
    ("env_id", "config", "gains"),
    [
        (ID, {"num_devices": 1}, True),
        (ID, {"speed_mps": 0, "num_devices": 6}, True),
        (ID, {"bandwidth_hz": 10}, False),
        (ID, {"server_cpu_hz": 1e3, "urgent_probability": 1}, False),
        (ONLINE, {"request_probability": 0}, False),
        (ONLINE, {"num_devices": 1, "request_probability": 1}, True),
    ],
)
def test_every_policy_copes_with_edge_cases(env_id, config, gains, play):
    for name in set(mec_baselines.names(env_id)) - {"random", "local"}:
        played = play(env_id, name, config, members=3)
        assert np.isfinite(played["reward"]).all()
        assert (played["utility"] != 0).any() == gains, name


def test_with_no_free_band_the_solvers_offload_nothing():
    env = gym.make(
        ONLINE, num_devices=1, request_probability=1, data_bits=4e8, speed_mps=0, deadline_s=4
    ).unwrapped
    env.reset(seed=0)
    observation = env.step([1, 0])[0]
    assert env.state.free_bandwidth_hz == 0 < env.state.free_cpu_hz
    for name in ("hmaoa", "optimal", "reserve", "exhaustive", "genetic", "stationary", "independent"):
        assert not env.decode(mec_baselines.make(name, env).predict(observation)[0]).offload.any()


def test_stationary_is_optimal_only_when_nothing_moves(play):
    frozen, best = (play(ID, name, {"speed_mps": 0}) for name in ("stationary", "optimal"))
    np.testing.assert_allclose(frozen["reward"], best["reward"], atol=1e-6)
    moving = play(ID, "stationary")
    assert moving["failed"].mean() > 1
    assert moving["reward"].mean() < 0.85 * play(ID, "optimal")["reward"].mean()


def test_independent_is_optimal_for_one_vehicle_and_harmful_in_a_crowd(play):
    alone, best = (play(ID, name, {"num_devices": 1})["reward"] for name in ("independent", "optimal"))
    np.testing.assert_allclose(alone, best, atol=1e-5)
    crowd, everyone = (play(ID, name, {"num_devices": 30}) for name in ("independent", "offload"))
    assert everyone["reward"].mean() < crowd["reward"].mean() < 0
    assert (everyone["offloaded"] == 30).all()
    assert not play(ID, "local")["offloaded"].any()


def test_genetic_comes_close_to_the_optimum(play):
    genetic, best = (play(ID, name, {"num_devices": 30}, steps=1) for name in ("genetic", "optimal"))
    assert genetic["reward"].mean() > 0.99 * best["reward"].mean()
    assert genetic["failed"].sum() == 0
