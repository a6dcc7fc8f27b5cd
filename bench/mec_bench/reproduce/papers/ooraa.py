"""Figures 2 to 11 of the OORAA paper, and its claims."""

from collections.abc import Iterator
from typing import Any

from mec_bench.reproduce.charts import Chart, means, parametric
from mec_bench.reproduce.checks import CLOSE, Check, against, close, falls, growth, higher, lower, rises, step
from mec_bench.reproduce.claims import Claim
from mec_bench.reproduce.paper import Paper
from mec_bench.reproduce.study import Effort, Outcomes, Series, Study

ENV_ID = "MEC-OORAA-v0"
FULL, QUICK = Effort(64, 1000), Effort(8, 300)
V = (1e9, 3e9, 1e10, 3e10, 1e11, 3e11, 1e12)
SIZES = (600, 1200, 1500, 1800, 2400)  # the CPU alone serves at most 2,915 bits a slot
POLICIES = ("ooraa", "local", "offload", "random-split", "random-association")
EE = "energy_per_capacity_bit_j"

_SETTINGS: dict[str, tuple[str, dict[str, Any]]] = {
    "default": ("default", {}),
    "load": ("larger tasks", {"arrival_bits": [1500, 2500]}),
    "devices": ("12 devices", {"num_devices": 12}),
    "servers": ("2 servers", {"num_servers": 2}),
}
_AXES = {
    "energy_j": ("energy per slot (mJ)", 1e3),
    EE: ("EE (nJ per bit of capacity)", 1e9),
    "energy_per_served_bit_j": ("energy per bit served (nJ)", 1e9),
    "backlog_bits": ("queued, all devices (kbit)", 1e-3),
    "delay_s": ("delay (ms)", 1e3),
    "capacity_bits": ("capacity per slot (kbit)", 1e-3),
    "served_bits": ("served per slot (kbit)", 1e-3),
}
_TIMES = (("default", 1e10), ("default", 1e11), ("devices", 1e10), ("devices", 1e11))


def _studies() -> dict[str, Study]:
    studies = {
        name: Study(ENV_ID, ["ooraa"], "v", V, "V", FULL, QUICK, config)
        for name, (_, config) in _SETTINGS.items()
    }
    full, quick = (Effort(each.episodes, each.steps // 2) for each in (FULL, QUICK))
    ranges = [[size * 2 // 3, size * 4 // 3] for size in SIZES]
    return studies | {
        "halfway": Study(ENV_ID, ["ooraa"], "v", (1e10, 1e11), "V", full, quick),
        "size": Study(ENV_ID, POLICIES, "arrival_bits", ranges, "size", FULL, QUICK),
    }


def _settings(runs: Outcomes, metric: str) -> list[Series]:
    return [runs[name].series("ooraa", metric).derived(label) for name, (label, _) in _SETTINGS.items()]


def charts(runs: Outcomes) -> Iterator[Chart]:
    tables = {}
    for number, metric, what in (
        ("2", "energy_j", "Energy"),
        ("3", EE, "EE"),
        ("4", "backlog_bits", "Queue length"),
        ("5", "delay_s", "Delay"),
    ):
        title, factor = _AXES[metric]
        tables[metric] = means(_settings(runs, metric), factor)
        yield Chart(number, f"{what} against V.", "V", title, tables[metric])
    title, factor = _AXES[EE]
    frontier = parametric(tables["delay_s"], tables[EE])
    yield Chart("6", "EE against delay, as V varies.", _AXES["delay_s"][0], title, frontier)
    curves = [
        runs[name].over_time("ooraa", v, EE).derived(f"{_SETTINGS[name][0]}, V={v:.0e}".replace("+", ""))
        for name, v in _TIMES
    ]
    yield Chart("7", "EE up to each slot, over all episodes.", "slot", title, means(curves, factor))
    for number, metric, what in (
        ("8", EE, "EE"),
        ("8-served", "energy_per_served_bit_j", "Energy per bit really served"),
        ("9", "delay_s", "Delay"),
        ("10", "energy_j", "Energy"),
        ("11", "capacity_bits", "Processed data, which the paper counts as capacity,"),
        ("11-served", "served_bits", "Data really served"),
    ):
        title, factor = _AXES[metric]
        table = means(runs["size"].each(metric), factor)
        yield Chart(number, f"{what} against task size, at V=1e11.", "mean task size (bit)", title, table)


def claims(runs: Outcomes) -> Iterator[Claim]:
    yield from _claims_on_v(runs)
    yield from _claims_on_baselines(runs)


def _claims_on_v(runs: Outcomes) -> Iterator[Claim]:
    energy, ee, queue, delay = (_settings(runs, each) for each in ("energy_j", EE, "backlog_bits", "delay_s"))

    def heavier(series: list[Series]) -> list[Check]:
        return higher(series[1], series[0]) + higher(series[2], series[0])

    yield Claim("2", "Energy falls as V grows.", falls(*energy))
    yield Claim("2", "Larger tasks or more devices take more energy.", heavier(energy))
    yield Claim("3, 6", "EE (energy per bit) falls as V grows.", falls(*ee))
    yield Claim(
        "3",
        "EE converges to its optimum as V grows.",
        [step(ee[0], V[-2], V[-1], -CLOSE, CLOSE)],
        "the paper gives neither the optimum nor the V that reaches it",
    )
    yield Claim("3, 7", "Larger tasks or more devices raise EE.", heavier(ee))
    yield Claim("4, 6", "Queues grow with V.", rises(*queue))
    yield Claim("5, 6", "Delay grows with V.", rises(*delay))
    linear = [growth(each, V[-2], V[-1], high=1 + CLOSE) for each in delay]
    yield Claim("5, 6", "Delay grows no faster than in proportion to V.", linear)
    yield Claim("4", "Larger tasks or more devices lengthen the queues.", heavier(queue))
    yield Claim("5", "Larger tasks lengthen the delay.", higher(delay[1], delay[0]))
    yield Claim("5", "More devices lengthen the delay.", higher(delay[2], delay[0]))
    fewer = higher(queue[3], queue[0]) + higher(delay[3], delay[0])
    yield Claim("4, 5", "With fewer servers, queues and delay are longer.", fewer)
    halfway = runs["halfway"].series("ooraa", EE).derived("halfway")
    settled = close(ee[0].derived("EE at the end").only(*halfway.x), halfway)
    yield Claim("7", "EE settles at a stable value over time.", settled)


def _claims_on_baselines(runs: Outcomes) -> Iterator[Claim]:
    ee, delay, energy, data = (
        runs["size"].each(each) for each in (EE, "delay_s", "energy_j", "capacity_bits")
    )
    paper, local, offload, split, association = range(len(POLICIES))
    small, large = SIZES[0], SIZES[-1]
    yield Claim("8", "OORAA has the best EE of the five policies.", lower(*ee))
    yield Claim("8", "Every policy's EE worsens with task size.", rises(*ee))
    yield Claim("8", "Random association has the worst EE.", higher(ee[association], *ee[:association]))
    second = higher(ee[local], ee[paper], ee[offload], ee[split]) + lower(ee[local], ee[association])
    yield Claim("8", "Running everything locally has the second worst EE.", second)
    yield Claim("9", "Delay grows with task size.", rises(*delay))
    sooner = lower(delay[offload].only(small), delay[paper])
    yield Claim("9", "With small tasks, offloading everything has less delay than OORAA.", sooner)
    later = lower(delay[paper].only(large), delay[offload])
    yield Claim("9", "With large tasks, OORAA has less delay than offloading everything.", later)
    yield Claim("10", "Energy grows with task size.", rises(*energy))
    yield Claim("10", "OORAA takes the least energy.", lower(*energy))
    helped = lower(energy[offload], energy[local]) + lower(energy[split], energy[local])
    yield Claim("10", "Offloading everything, or at random, takes less energy than running locally.", helped)
    yield Claim("11", "Processed data grows with task size.", rises(*data))
    most = [check for other in data[1:] for check in against(data[paper], other, low=-CLOSE)]
    yield Claim("11", "OORAA processes the most data, or close to it.", most)
    more = higher(data[offload].only(small), data[paper])
    yield Claim("11", "With small tasks, offloading everything processes more than OORAA.", more)
    yield Claim(
        "11", "Random association processes the least.", lower(data[association], *data[:association])
    )


PAPER = Paper(
    "Hu, Song, Wang, Hu and Zhu",
    "Energy Efficiency and Delay Tradeoff in an MEC-Enabled Mobile IoT Network",
    [
        "The default is the paper's setting. The values of V, the task sizes and the three other settings are "
        "ours: tasks of 1,500 to 2,500 bits in place of 1,000 to 2,000, 12 devices in place of 10, and 2 "
        "servers in place of 3.",
        "The paper's EE and processed data count capacity, even when a queue is empty. The verdicts do so too, "
        "and two more figures show the bits really served.",
        "An episode starts with empty queues, so delays of tens of slots are lower than in the long run.",
    ],
    _studies(),
    charts,
    claims,
)
