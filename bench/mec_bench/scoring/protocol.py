"""What the benchmark plays. Scores compare only within one version, so any change here is a new version."""

from typing import NamedTuple

VERSION = 1
SEED = 5_000_000  # apart from the seeds that anything shipped was tuned on, and from the usual ones
EPISODES = 20
YARDSTICKS = ("paper", "best", "lookahead")  # always played, where the id has them


class Event(NamedTuple):
    steps: int
    objective: str  # the metric that the id's paper optimises
    maximised: bool = False


EVENTS = {
    "MEC-OORAA-v0": Event(1000, "energy_per_capacity_bit_j"),
    "MEC-OMORA-v0": Event(500, "service_cost"),
    "MEC-HMAOA-v0": Event(200, "utility", maximised=True),
    "MEC-HMAOA-Online-v0": Event(200, "utility", maximised=True),
    "MEC-FogEH-v0": Event(500, "cost"),
    "MEC-EdgeEH-v0": Event(500, "cost"),
    "MEC-OORAA-Bursty-v0": Event(1000, "energy_per_capacity_bit_j"),
    "MEC-OMORA-Handover-v0": Event(500, "service_cost"),
    "MEC-FogEH-Solar-v0": Event(500, "cost"),
}
