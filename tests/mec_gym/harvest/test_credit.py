"""Rewards per device, against a worked example and against playing each slot again without one device."""

import copy

import numpy as np
import pytest

import mec_gym

CROWDED = {"num_subcarriers": 4, "fog_service_rate": 6, "device_weights": [1, 2, 0.5, 1, 3, 1]}


def started(rewards, **options):
    env = mec_gym.parallel_env("MEC-FogEH-v0", rewards=rewards, **options)
    env.reset(seed=0)
    return env


def rewards_of(env, rows):
    return np.array(list(env.step(dict(zip(env.agents, rows, strict=True)))[1].values()))


def test_a_device_is_charged_its_own_weighted_delay_and_drops():
    env = started("own", num_devices=2, request_rate=2, device_load=0, device_weights=[3, 5])
    rows = np.full((2, 26), -1.0)
    rows[0, 0] = 0.0  # half of the requests run locally, at a delay of 1/(4.5 - 1)
    assert rewards_of(env, rows) == pytest.approx([-3 * (0.5 / 3.5 + 1), -5 * 2])


@pytest.mark.parametrize("setting", [{}, CROWDED], ids=["default", "crowded"])
@pytest.mark.parametrize("actions", ["continuous", "discrete"])
def test_marginal_is_own_less_what_the_others_gain_without_the_upload(actions, setting):
    own, marginal = (started(kind, actions=actions, **setting) for kind in ("own", "marginal"))
    rng, shape, charged = np.random.default_rng(0), own.action_space(own.agents[0]).shape, 0
    for _ in range(12):
        rows = rng.integers(0, 4, 6) if actions == "discrete" else rng.uniform(-1.2, 0.3, (6, *shape))
        others_without = []
        for u in range(6):
            changed = rows.copy()
            if actions == "discrete":
                changed[u] %= 2
            else:
                changed[u, 1:] = -1.0
            others_without.append(np.delete(rewards_of(copy.deepcopy(own), changed), u).sum())
        mine = rewards_of(own, rows)
        harm = np.maximum(others_without - (mine.sum() - mine), 0)
        np.testing.assert_allclose(rewards_of(marginal, rows), mine - harm, atol=1e-9)
        charged += np.count_nonzero(harm > 1e-3)
    assert charged > 15
