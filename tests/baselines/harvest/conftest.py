"""One slot's problem, written from the papers' equations for SciPy to solve, and the costs of episodes."""

import itertools
from functools import cache

import gymnasium as gym
import numpy as np
import pytest
from scipy.optimize import minimize

import mec_baselines
import mec_gym  # noqa: F401


class Slot:
    """A random state, with batteries from nearly empty to full, and P2 over V at a target."""

    def __init__(self, seed, target_j=0.8, v=0.05, fullest_j=1.0, **parameters):
        env = gym.make("MEC-EdgeEH-v0", **parameters).unwrapped
        env.reset(seed=seed)
        self.rng, self.system, self.config = np.random.default_rng(seed), env.system, env.config
        battery_j = 0.01 + (fullest_j - 0.01) * self.rng.random(env.config.num_devices) ** 2
        self.state = env.state._replace(battery_j=battery_j)
        self.batch = type(self.state)(*(np.array(field)[None] for field in self.state))
        self.price = (target_j - battery_j) / v
        self.budget_j = np.minimum(battery_j, env.config.max_energy_j)

    def links(self, owner, power_w):
        """Each device's time to upload everything, and its total power."""
        c, mine = self.config, np.asarray(owner) == np.arange(self.config.num_devices)[:, None]
        snr = power_w * self.state.gain / (c.noise_w_per_hz * c.subcarrier_hz)
        rate_bps = np.maximum(c.subcarrier_hz * (mine * np.log2(1 + snr)).sum(1), 1e-3)
        return self.state.request_rate * c.request_bits * c.slot_s / rate_bps, mine @ power_w

    def judge(self, local, fog, whole_upload_s, power_w):
        """The objective, and the slack of every constraint."""
        c, rate = self.config, self.state.request_rate
        service = c.device_service_rate * (1 - self.state.device_load)
        free = c.fog_service_rate * (1 - self.state.fog_load)
        local_s, upload_s = 1 / np.maximum(service - local * rate, 1e-3), fog * whole_upload_s
        fog_s = (2 * free - fog @ rate) / (2 * free * max(free - fog @ rate, 1e-3))
        energy_j = (local > 0) * c.capacitance * (service * c.cycles_per_request) ** 3 * local_s
        energy_j = energy_j + upload_s * power_w
        cost = local * local_s + fog * (upload_s + fog_s) + c.drop_cost * (1 - local - fog) * rate * c.slot_s
        slack = [1 - local - fog, c.slot_s - upload_s, 10 * (self.budget_j - energy_j)]
        slack += [c.max_utilisation * service - local * rate, [c.max_utilisation * free - fog @ rate]]
        return self.system.weights @ cost + self.price @ energy_j, np.concatenate(slack)

    def cases(self):
        """Every choice of the devices that run locally."""
        return map(np.array, itertools.product([False, True], repeat=self.config.num_devices))

    def lowest(self, judge, start, bounds):
        """The minimum that SLSQP finds, or infinity if it ends outside the constraints."""
        scale = abs(judge(start)[0])
        slack = {"type": "ineq", "fun": lambda z: judge(z)[1]}
        options = {"ftol": 1e-10, "maxiter": 200}
        found = minimize(
            lambda z: judge(z)[0] / scale,
            start,
            method="SLSQP",
            bounds=bounds,
            constraints=slack,
            options=options,
        )
        value, slacks = judge(found.x)
        return value if slacks.min() > -1e-6 else np.inf

    def optimum(self, owner, on, least_fog=0.0):
        """SciPy's best shares and powers for these owners and these devices running locally."""
        count, linked = len(on), np.isin(np.arange(len(on)), owner)

        def judge(z):
            return self.judge(
                z[:count] * on, z[count : 2 * count] * linked, *self.links(owner, z[2 * count :] / 10)
            )

        bounds = [(1e-9, 1)] * count + [(least_fog, 1)] * count + [(1e-6, 1)] * len(owner)
        return self.lowest(judge, np.full(len(bounds), 0.1), bounds)


@pytest.fixture
def make_slot():
    return Slot


@cache
def _costs(name, env_id="MEC-FogEH-v0", episodes=8, steps=500, params=(), **config):
    """Each seed's mean cost per slot."""
    env = gym.make_vec(env_id, episodes, **config)
    policy, (observations, _) = mec_baselines.make(name, env, **dict(params)), env.reset(seed=0)
    total = np.zeros(episodes)
    for _ in range(steps):
        observations, _, _, _, info = env.step(policy.predict(observations)[0])
        total += info["cost"]
    return total / steps


@pytest.fixture
def costs():
    return _costs
