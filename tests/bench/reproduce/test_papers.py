"""Each paper's figures and claims, on invented results."""

import numpy as np
import pytest

from mec_bench.report.canvas import style
from mec_bench.reproduce import runs
from mec_bench.reproduce.charts import distributions, draw, means
from mec_bench.reproduce.claims import FAILS, HOLDS, OPEN, judge
from mec_bench.reproduce.command import PAPERS
from mec_bench.reproduce.study import Outcome, Point, Series, position

FIGURES = {
    "ooraa": range(2, 12),
    "omora": range(2, 6),
    "hmaoa": range(2, 8),
    "fog-eh": (2, 3),
    "edge-eh": (1, 2),
}


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planned")
    return {
        name: {key: runs.prepare(study, True, folder / key) for key, study in paper.studies.items()}
        for name, paper in PAPERS.items()
    }


def invent(studies, value=lambda study, policy, x, metric: 1.0):
    """Outcomes with the cells and metrics of the real plans, and 0.01% of noise around `value`."""
    generator, outcomes = np.random.default_rng(0), {}
    for key, run in studies.items():
        manifest, points = run.plan.manifest, {}
        for cell in manifest.cells:
            x = position(manifest.value(cell.point))
            episodes = {
                metric: value(key, cell.policy, x, metric) * generator.normal(1, 1e-4, 5)
                for metric in (["seconds"] if run.study.timed else manifest.metrics)
            }
            points.setdefault(cell.policy, {})[x] = Point(episodes, episodes | {"step": np.arange(1.0, 6)})
        outcomes[key] = Outcome(run.study, points)
    return outcomes


def verdicts(name, outcomes):
    return {claim.text: judge(claim)["verdict"] for claim in PAPERS[name].claims(outcomes)}


@pytest.mark.parametrize("name", PAPERS)
def test_every_results_figure_is_drawn_and_has_a_claim(name, planned):
    outcomes = invent(planned[name])
    charts, claims = list(PAPERS[name].charts(outcomes)), list(PAPERS[name].claims(outcomes))
    assert len({chart.number for chart in charts}) == len(charts)
    assert {int(chart.number.partition("-")[0]) for chart in charts} == set(FIGURES[name])
    assert {int(each) for claim in claims for each in claim.figure.split(",")} == set(FIGURES[name])
    assert all(np.isfinite(chart.table[["x", "y"]]).all(axis=None) for chart in charts)
    assert len(verdicts(name, outcomes)) == len(claims)


def test_studies_that_share_a_key_share_a_job(planned):
    """All studies go to the workers as one mapping."""
    seen = {}
    for run in (run for studies in planned.values() for run in studies.values()):
        for key, job in run.plan.jobs.items():
            assert seen.setdefault(key, (job.env_id, job.config, job.steps)) == (
                job.env_id,
                job.config,
                job.steps,
            )


@pytest.mark.parametrize("name", ["fog-eh", "edge-eh"])
@pytest.mark.parametrize(("sign", "expected"), [(1, HOLDS), (-1, FAILS)])
def test_the_harvesting_claims_follow_the_data(name, sign, expected, planned):
    def value(study, policy, x, metric):
        return ((1 if policy == "lyapunov" else 2) * (x**2 if study == "devices" else 1 / x)) ** sign

    found = verdicts(name, invent(planned[name], value))
    assert {verdict for text, verdict in found.items() if "[24]" not in text} == {expected}
    assert all(verdict == OPEN for text, verdict in found.items() if "[24]" in text)


def test_ooraa_as_the_paper_describes_it_holds(planned):
    rank = {"ooraa": 1, "offload": 2, "random-split": 3, "local": 4, "random-association": 5}

    def value(study, policy, x, metric):
        if study != "size":
            heavier = 1 if study in ("default", "halfway") else 2
            return heavier * x ** (0.5 if metric in ("backlog_bits", "delay_s") else -0.5)
        leads = policy == "offload" and x == 600
        if metric == "capacity_bits":
            return x**2 * (1.02 if leads else 1 / rank[policy])
        return x * (0.9 if leads and metric == "delay_s" else rank[policy] ** 0.2)

    found = verdicts("ooraa", invent(planned["ooraa"], value))
    assert [text for text in found if found[text] != HOLDS] == ["EE converges to its optimum as V grows."]


def test_omora_as_the_paper_describes_it_holds(planned):
    def value(study, policy, x, metric):
        name = policy.partition("(")[0]
        if study == "v":
            return (1 + x / 1e12) ** (1 if metric == "backlog_bits" else -1)
        if study.startswith("floor"):
            return x * {"omora": 1, "no-migration": 2, "no-local": 3}[name]
        return {"omora": 2 - 1 / (1 + x), "no-migration": 2, "no-local": 3 + x}[name]

    found = verdicts("omora", invent(planned["omora"], value))
    assert all(verdict == (OPEN if "V=1e10" in text else HOLDS) for text, verdict in found.items())


@pytest.mark.parametrize(("hmaoa", "genetic", "expected"), [(0.998, 0.75, HOLDS), (0.99, 1.0, FAILS)])
def test_hmaoa_is_held_to_the_printed_numbers(hmaoa, genetic, expected, planned):
    def value(study, policy, x, metric):
        return {"hmaoa": hmaoa, "genetic": genetic}.get(policy.partition("(")[0], 1.0)

    found = verdicts("hmaoa", invent(planned["hmaoa"], value))
    assert found["HMAOA averages over 99.5% of the optimum at every N."] == expected
    assert found["At N=30, GA reaches about 75% of HMAOA."] == expected


def test_tables_hold_scaled_means_and_the_distribution():
    one = Series("a", "N", (5.0,), np.array([[3.0], [1.0], [4.0], [2.0]]))
    row = means([one], factor=10, x_factor=2).iloc[0]
    assert (row.x, row.y) == (10, 25)
    assert (row.y_low, row.y_high) == pytest.approx((4.457, 45.543), abs=1e-3)  # Student's, by hand
    assert distributions([one])[["x", "y"]].to_numpy().tolist() == [[1, 0.25], [2, 0.5], [3, 0.75], [4, 1]]


@pytest.mark.parametrize(
    ("name", "number"), [("ooraa", "6"), ("ooraa", "7"), ("hmaoa", "2-from-zero"), ("hmaoa", "5")]
)
def test_each_kind_of_chart_draws(name, number, planned):
    outcomes = invent(planned[name], lambda study, policy, x, metric: x)
    chart = next(chart for chart in PAPERS[name].charts(outcomes) if chart.number == number)
    with style():
        pictures = draw(chart)
    assert pictures["png"].startswith(b"\x89PNG")
    assert pictures["pdf"].startswith(b"%PDF")
