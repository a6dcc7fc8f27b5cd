"""The measurements behind the theorems hold on the real systems, and notice when a system or a step is wrong."""

import numpy as np
import pytest

from mec_baselines.omora.policies import Omora
from mec_bench.reproduce.probes import Trial
from mec_bench.reproduce.theorems import harvest, hmaoa, omora, ooraa

OORAA = Trial("MEC-OORAA-v0", {}, "ooraa", {"v": 1e11}, 2, 42)


def omora_trial(**params):
    return Trial("MEC-OMORA-v0", {}, "omora", {"v": 1e13, **params}, 2, 22)


@pytest.mark.parametrize(
    ("module", "trial", "queue"),
    [
        (ooraa, OORAA, "local_queue"),
        (omora, omora_trial(), "queue"),
        (harvest, Trial("MEC-FogEH-v0", {}, "random", {}, 2, 10), "battery_j"),
    ],
)
def test_a_queue_that_moves_further_than_its_rules_allow_breaks_the_drift_bound(
    module, trial, queue, monkeypatch
):
    drift = module.measure(trial)["drift"]
    assert ((drift > 0) & (drift < 1)).all()
    record = trial.record()
    wrong = record.after._replace(**{queue: 20 * getattr(record.after, queue)})
    monkeypatch.setattr(Trial, "record", lambda self, **config: record._replace(after=wrong))
    assert (module.measure(trial)["drift"] > 1).all()


def test_an_association_that_ignores_the_gains_misses_the_greedy_guarantee(monkeypatch):
    def in_turn(capacity, scores, server, *work):
        server[:] = scores.argmin(axis=1)

    assert ooraa.measure(OORAA)["greedy_loss"].max() < 0.2
    monkeypatch.setattr(ooraa, "associate", in_turn)
    assert ooraa.measure(OORAA)["greedy_loss"].min() > 0.5


def test_omoras_closed_forms_are_held_to_a_search(monkeypatch):
    derived, printed = (omora.measure(omora_trial(power_rule=rule)) for rule in ("derived", "printed"))
    assert max(derived["cpu_loss"].max(), derived["power_loss"].max()) < 1e-6
    assert printed["power_loss"].min() > 0.01
    decide = Omora.decide
    monkeypatch.setattr(
        Omora, "decide", lambda *given: (made := decide(*given))._replace(cpu_hz=made.cpu_hz / 2)
    )
    # At half the best frequency, f³ - 3f is -11/8 for -2.
    assert omora.measure(omora_trial())["cpu_loss"] == pytest.approx([5 / 16] * 2, rel=1e-3)


def test_a_wrong_rounding_loses_against_the_exact_assignment(monkeypatch):
    assert omora.measure_rounding(omora_trial())["rounding_loss"].max() < 1e-6
    monkeypatch.setattr(omora, "round_association", lambda fractions: fractions.argmin(axis=1))
    assert omora.measure_rounding(omora_trial())["rounding_loss"].min() > 0.01


@pytest.mark.parametrize(("chosen", "rivals", "passed_over"), [((1, 1, 0), 1, 0), ((0, 1, 1), 3, 2)])
def test_priorities_on_a_worked_example(chosen, rivals, passed_over):
    """Three tasks, each worth more than the next at every frequency, and needing less."""
    counts = hmaoa.count_cases(
        np.array([3.0, 2.0, 1.0]), np.ones(3), np.array([1.0, 2.0, 3.0]), 10.0, np.array(chosen, bool)
    )
    assert counts == [3, 0, 1, 0, rivals, passed_over]
