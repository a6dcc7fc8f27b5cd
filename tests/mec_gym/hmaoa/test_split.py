import cvxpy as cp
import numpy as np
import pytest

from mec_gym.hmaoa.offers import OFFER, grant, split

BUDGET_HZ = 20e9


def random_offers(seed, priced=False):
    rng = np.random.default_rng(seed)
    offers = np.zeros(rng.integers(1, 12), OFFER)
    count = len(offers)
    offers["task"], offers["ceiling"] = np.arange(count), rng.uniform(0.1, 0.7, count)
    offers["slowness_hz"] = rng.uniform(3e7, 8e8, count) * (rng.random(count) < 0.9)
    offers["least_hz"] = rng.dirichlet(np.ones(count)) * rng.uniform(0.1, 0.99) * BUDGET_HZ
    offers["price"] = priced * rng.integers(0, 4, count) * 0.7 / BUDGET_HZ
    return offers


def our_split(offers):
    chosen, cpu_hz = np.arange(len(offers)), np.zeros(len(offers))
    value, price = split(offers, chosen, BUDGET_HZ)
    grant(offers, chosen, price, cpu_hz)
    return value, cpu_hz


@pytest.mark.parametrize("priced", [False, True])
def test_split_matches_cvxpy(priced):
    for seed in range(25):
        offers = random_offers(seed, priced)
        ghz = cp.Variable(len(offers))
        cost = offers["slowness_hz"] / 1e9 @ cp.inv_pos(ghz) + offers["price"] * 1e9 @ ghz
        lowest = cp.Problem(cp.Minimize(cost), [ghz >= offers["least_hz"] / 1e9, cp.sum(ghz) <= 20]).solve()
        value, cpu_hz = our_split(offers)
        assert value == pytest.approx(offers["ceiling"].sum() - lowest, abs=1e-6)
        assert cpu_hz.sum() <= BUDGET_HZ * (1 + 1e-9)
        cares = offers["slowness_hz"] > 0
        np.testing.assert_allclose(cpu_hz[cares] / 1e9, ghz.value[cares], rtol=5e-3)


def test_minimums_that_do_not_fit_are_infeasible():
    offers = random_offers(0)
    offers["least_hz"] *= 1.001 * BUDGET_HZ / offers["least_hz"].sum()
    assert our_split(offers)[0] == -np.inf


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_algorithm_2_converges_to_our_split(seed):
    offers = random_offers(seed)
    for piece_hz in (1e8, 1e7, 1e6):
        cpu_hz = offers["least_hz"].copy()
        while cpu_hz.sum() < BUDGET_HZ:
            cpu_hz[np.argmin(-offers["slowness_hz"] / cpu_hz**2)] += piece_hz
        assert cpu_hz.sum() > BUDGET_HZ  # the paper's loop hands out more than there is
        np.testing.assert_allclose(cpu_hz, our_split(offers)[1], atol=2 * piece_hz)
