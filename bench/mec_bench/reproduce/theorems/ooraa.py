"""Lemma 2 and Theorems 1 and 2 of the OORAA paper. Numbers in brackets are its equations."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from mec_bench.analysis.statistics import Floats
from mec_bench.reproduce.checks import Check, highest
from mec_bench.reproduce.claims import Claim
from mec_bench.reproduce.probes import Record, Trial
from mec_bench.reproduce.study import Effort, Outcomes, Study
from mec_gym.network.association import NEVER, associate, seating

V = (1e10, 1e11, 1e12, 1e13)
SLACK_BITS = 150  # a tenth of the mean task
_EVERY = 20  # slots between two tests of Algorithm 2


def measure(trial: Trial) -> dict[str, Floats]:
    """The terms of the bounds. Each extreme is the episode's own, which makes a bound as tight as it can be."""
    record = trial.record()
    config, state, decision = record.system.config, record.before, record.decision
    gain = np.take_along_axis(state.gain, decision.server[..., None], -1)[..., 0]
    local = config.slot_s * decision.cpu_hz / config.cycles_per_bit
    sent = _sent_bits(config, gain, decision.power_w, decision.bandwidth_share)
    energy = config.slot_s * (config.capacitance * decision.cpu_hz**3 + decision.power_w).sum(axis=2)
    c1 = (local.max(axis=0) ** 2 + sent.max(axis=0) ** 2).sum(axis=1) / 2
    late = slice(trial.steps // 2, None)  # the theorem is about the long run, and the first slot does nothing
    local_late, sent_late = local[late].sum(axis=2), sent[late].sum(axis=2)
    return {
        "drift": _excess_drift(record, local, sent).max(axis=0) / c1,
        "greedy_loss": _greedy_loss(record, trial.params["v"]),
        "ee": energy[late].sum(axis=0) / (local_late + sent_late).sum(axis=0),
        "queue_bits": (state.local_queue + state.offload_queue)[late].sum(axis=2).mean(axis=0),
        "constant": c1 + config.arrival_bits[1] ** 2 / 2,
        "least_bits": local_late.min(axis=0) + sent_late.min(axis=0),
        "most_bits": local_late.max(axis=0) + sent_late.max(axis=0),
        "least_energy_j": energy[late].min(axis=0),
    }


def _sent_bits(config: Any, gain: Floats, power_w: Floats, share: Any) -> Floats:
    """[8] and [9]."""
    band_hz = share * config.bandwidth_hz
    snr = gain * power_w / (config.interference_w + band_hz * config.noise_w_per_hz)
    bits: Floats = config.slot_s * band_hz * np.log2(1 + snr)
    return bits


def _excess_drift(record: Record, local: Floats, sent: Floats) -> Floats:
    """Each slot's drift, less the terms of [21] other than C₁. Those in V are on both sides."""
    now, then, c = record.before, record.after, record.decision.local_share
    drift = (then.local_queue**2 + then.offload_queue**2 - now.local_queue**2 - now.offload_queue**2) / 2
    joining = now.offload_queue + (now.local_queue - now.offload_queue) * c + (c * c + 0.5 - c) * now.arrivals
    terms = joining * now.arrivals - now.local_queue * local - now.offload_queue * sent
    excess: Floats = (drift - terms).sum(axis=2)
    return excess


def _greedy_loss(record: Record, v: float) -> Floats:
    """The most that Algorithm 2 falls short of an exact assignment, with each pair at [31] on a whole band."""
    config, state = record.system.config, record.before
    price, gain = (
        (state.offload_queue / v + state.energy_per_bit[..., None])[1::_EVERY],
        state.gain[1::_EVERY],
    )
    floor_w = (config.interference_w + config.bandwidth_hz * config.noise_w_per_hz) / gain
    power_w = np.clip(price[..., None] * config.bandwidth_hz / np.log(2) - floor_w, 0, config.max_power_w)
    bits, loss = _sent_bits(config, gain, power_w, 1.0), np.zeros(gain.shape[:2])
    work = seating(config.num_devices, config.num_servers)
    scores, server = work[:2]
    for at in np.ndindex(loss.shape):
        scores[:] = np.where(bits[at] > 0, bits[at], NEVER)
        associate(config.server_capacity, *work)
        seats = np.repeat(bits[at], config.server_capacity, axis=1)
        if best := seats[linear_sum_assignment(seats, maximize=True)].sum():
            loss[at] = 1 - bits[at][server >= 0, server[server >= 0]].sum() / best
    worst: Floats = loss.max(axis=0)
    return worst


STUDIES = {
    "theorems": Study(
        "MEC-OORAA-v0", ["ooraa"], "v", V, "V", Effort(16, 1000), Effort(2, 300), fewer=2, probe=measure
    )
}


def claims(runs: Outcomes) -> Iterator[Claim]:
    def series(metric: str) -> Any:
        return runs["theorems"].series("ooraa", metric)

    drift = series("drift").derived("largest drift beyond the other terms, as a share of C₁,")
    yield Claim(
        "Lemma 2", "The drift-plus-penalty is within the bound [21] in every slot.", highest(drift, 1.0)
    )
    loss = series("greedy_loss").derived("largest shortfall from the best association")
    yield Claim(
        "Theorem 1",
        "The greedy association has a guaranteed share of the best (for a sum on two matroids, half).",
        highest(loss, 1 / 2),
    )
    ee, queue = series("ee"), series("queue_bits")
    constant, least, most, energy = (
        series(each).samples for each in ("constant", "least_bits", "most_bits", "least_energy_j")
    )
    v, best = np.array(ee.x), ee.samples.min(axis=1, keepdims=True)
    gap = ee.derived("largest gap, as a share of the bound,", (ee.samples - best) * v * least / constant)
    yield Claim(
        "Theorem 2",
        "EE is within the bound [45] of its optimum (for which we take the lowest EE at any V up to 1e13).",
        highest(gap, 1.0),
    )
    slack = ((constant + v * best * most - energy) / queue.samples).min(axis=0, keepdims=True)
    yield Claim(
        "Theorem 2",
        f"The mean queue is within the bound [46] (we ask: for any ε up to {SLACK_BITS} bits, a tenth of a task).",
        [
            Check(f"largest ε at which it holds on every seed, at {queue.place(x)}", each, low=SLACK_BITS)
            for x, each in zip(queue.x, slack.T, strict=True)
        ],
    )
