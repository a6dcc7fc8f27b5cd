"""The two figures of each energy-harvesting paper, and their claims. The papers share one system."""

from collections.abc import Iterator, Sequence
from functools import partial

from mec_bench.reproduce.charts import Chart, means
from mec_bench.reproduce.checks import falls, lower, rises
from mec_bench.reproduce.claims import Claim
from mec_bench.reproduce.paper import Paper
from mec_bench.reproduce.study import Effort, Outcomes, Study

FULL, QUICK = Effort(32, 500), Effort(6, 80)
SUBCARRIERS = (6, 12, 18, 24, 30)
DEVICES = (2, 4, 6, 8, 10, 12)
POLICIES = ("lyapunov", "equal-subcarriers", "random-subcarriers")
COST_TITLE = "cost per slot, all devices"

_OURS = (
    "Apart from six devices, the paper gives no value for any parameter. The verdicts are for our values, and "
    "only the shapes of the curves can be compared."
)


def _studies(env_id: str, against_devices: Sequence[str]) -> dict[str, Study]:
    return {
        "subcarriers": Study(env_id, POLICIES, "num_subcarriers", SUBCARRIERS, "K", FULL, QUICK),
        "devices": Study(env_id, against_devices, "num_devices", DEVICES, "N", FULL, QUICK),
    }


def charts(first: str, second: str, runs: Outcomes) -> Iterator[Chart]:
    table = means(runs["subcarriers"].each("cost"))
    yield Chart(first, "Cost against subcarriers, with 6 devices.", "subcarriers", COST_TITLE, table)
    table = means(runs["devices"].each("cost"))
    yield Chart(second, "Cost against devices, with 12 subcarriers.", "devices", COST_TITLE, table)


def claims(first: str, second: str, runs: Outcomes) -> Iterator[Claim]:
    paper, equal, random = costs = runs["subcarriers"].each("cost")
    yield Claim(first, "The algorithm costs less than equal shares of the subcarriers.", lower(paper, equal))
    yield Claim(first, "It costs less than subcarriers given at random.", lower(paper, random))
    yield Claim(first, "Cost falls with more subcarriers.", falls(*costs))
    drops = runs["subcarriers"].series("lyapunov", "drop_rate").derived("drop rate")
    yield Claim(first, "Fewer requests are dropped with more subcarriers.", falls(drops))
    paper, *_ = costs = runs["devices"].each("cost")
    yield Claim(second, "Cost rises with more devices.", rises(*costs))
    each = paper.derived("cost per device", paper.samples / paper.x)
    yield Claim(second, "So does the cost per device, if that is the average meant.", rises(each))


def _fog_claims(runs: Outcomes) -> Iterator[Claim]:
    yield from claims("2", "3", runs)
    paper, equal, random, fixed = runs["devices"].each("cost")
    yield Claim("3", "The algorithm beats both subcarrier baselines at every N.", lower(paper, equal, random))
    yield Claim(
        "3",
        "It beats the scheme of its reference [24], which does not allocate power.",
        lower(paper, fixed),
        "the power decides this, and the paper does not give it; ours is the maximum",
    )


FOG = Paper(
    "Chang, Liu, Guo and Sheng",
    "Dynamic Resource Allocation and Computation Offloading for IoT Fog Computing System",
    [_OURS],
    _studies("MEC-FogEH-v0", (*POLICIES, "fixed-power")),
    partial(charts, "2", "3"),
    _fog_claims,
)
EDGE = Paper(
    "Chang, Liu, Guo, Chen and Ristaniemi",
    "Dynamic Resource Allocation and Computation Offloading for Edge Computing System",
    [_OURS, "Its battery queue is not perturbed, so its objective rewards spending energy. We keep that."],
    _studies("MEC-EdgeEH-v0", POLICIES),
    partial(charts, "1", "2"),
    partial(claims, "1", "2"),
)
