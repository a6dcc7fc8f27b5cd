import numpy as np
import pytest
from scipy import stats

from mec_bench.analysis import statistics
from mec_bench.analysis.frontier import saving_at_equal_delay
from mec_bench.analysis.statistics import estimate, estimates, ratio_of_means


@pytest.fixture
def fewer_resamples(monkeypatch):
    monkeypatch.setattr(statistics, "RESAMPLES", 999)


def covered(found, truth):
    return np.mean([each["low"] <= truth <= each["high"] for each in found])


@pytest.mark.parametrize("count", [3, 5, 10, 20, 100])
@pytest.mark.usefixtures("fewer_resamples")
def test_intervals_cover_a_normal_mean(count):
    samples = np.random.default_rng(0).normal(3.0, 2.0, (count, 2000))
    assert 0.93 <= covered(estimates(samples), 3.0) <= 0.97


@pytest.mark.usefixtures("fewer_resamples")
def test_intervals_cover_a_skewed_mean():
    samples = np.random.default_rng(1).exponential(1.0, (20, 2000))
    assert 0.93 <= covered(estimates(samples), 1.0) <= 0.965


def test_many_normal_episodes_give_students_interval():
    values = np.random.default_rng(2).normal(size=200)
    found, student = estimate(values), stats.ttest_1samp(values, 0).confidence_interval()
    assert (found["low"], found["high"]) == pytest.approx(tuple(student), abs=0.008)


def test_degenerate_samples_give_no_nan():
    assert estimate(np.array([2.0])) == {"mean": 2.0, "low": None, "high": None, "episodes": 1}
    assert estimate(np.full(20, 0.1)) == {"mean": 0.1, "low": 0.1, "high": 0.1, "episodes": 20}
    assert estimate(np.full(3, np.nan)) == {"mean": None, "low": None, "high": None, "episodes": 0}
    assert estimate(np.array([1.0, np.nan, 3.0]))["mean"] == 2.0


def test_one_odd_episode_gives_a_bounded_interval():
    values = np.append(np.random.default_rng(3).normal(0, 1e-12, 19), 1.0)
    found = estimate(values)
    assert -1 < found["low"] < found["mean"] < found["high"] <= 1


@pytest.mark.usefixtures("fewer_resamples")
def test_a_share_is_a_ratio_of_means_and_is_covered():
    generator = np.random.default_rng(5)
    best = generator.uniform(2, 6, (600, 20))
    ours = 0.9 * best + generator.normal(0, 0.2, best.shape)
    found = list(map(ratio_of_means, ours, best))
    assert found[0]["mean"] == pytest.approx(ours[0].sum() / best[0].sum())
    assert 0.92 <= covered(found, 0.9) <= 0.975
    assert ratio_of_means(ours[0], -best[0]) is None


def hyperbola(generator, noise):
    """Costs of 8 / delay, and a point that costs 25% less than that, on seeds of varying difficulty."""
    delays = np.array([4.0, 1.0, 16.0, 2.5])
    pairs = np.stack([8 / delays * [1, 1, 1, 0.75], delays], axis=1)
    values = pairs * generator.normal(1, noise, (20, 1, 2)) * generator.normal(1, noise / 2, (20, 4, 2))
    return values[:, :3], values[:, 3]


def test_a_saving_is_read_off_the_curve_at_equal_delay():
    curve, point = hyperbola(np.random.default_rng(6), 0.0)
    assert saving_at_equal_delay(curve, point)["mean"] == pytest.approx(0.25)
    assert saving_at_equal_delay(curve, curve[:, 2])["mean"] == 0
    for slower_or_faster in 100, 0.01:
        assert saving_at_equal_delay(curve, point * [1, slower_or_faster])["mean"] is None


def test_a_wasteful_point_of_the_curve_flatters_nobody():
    curve = np.tile([[2.0, 1.0], [5.0, 2.0]], (20, 1, 1))
    assert saving_at_equal_delay(curve, np.tile([2.0, 2.0], (20, 1)))["mean"] == 0


@pytest.mark.usefixtures("fewer_resamples")
def test_savings_are_covered():
    generator = np.random.default_rng(7)
    found = [saving_at_equal_delay(*hyperbola(generator, 0.15)) for _ in range(500)]
    assert 0.92 <= covered(found, 0.25) <= 0.975
