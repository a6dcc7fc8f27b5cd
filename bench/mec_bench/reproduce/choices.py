"""What a paper leaves to us, and the other ways of filling it in that each verdict must survive."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mec_baselines.catalogue import catalogue
from mec_bench.formatting import shown_value
from mec_bench.reproduce.study import Effort, Outcomes, Study
from mec_gym.registry import system_class


@dataclass(frozen=True)
class Choice:
    """One departure from our values."""

    label: str  # reads well after "with"
    config: Mapping[str, Any] = field(default_factory=dict)  # of the system
    params: Mapping[str, Any] = field(default_factory=dict)  # of every policy that takes them
    values: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # by study: the swept values to judge
    length: float = 1.0  # times the steps of an episode
    tolerance: float = 1.0  # times our allowance for a word such as "close"
    only: Sequence[str] = ()  # the studies that it bears on, if not all

    @property
    def slug(self) -> str:
        return re.sub(r"[^\w.]+", "-", self.label, flags=re.ASCII).strip("-.")

    def replayed(self, key: str, study: Study, in_full: bool = False) -> Study | None:
        """The study under this choice, or None if what was played with our values serves."""
        if not study.fewer or (self.only and key not in self.only):
            return None
        values = self.values.get(key, study.seen)
        config = {name: value for name, value in self.config.items() if name != study.parameter}
        params = {name: value for name, value in self.params.items() if name != study.parameter}
        changed = replace(study, config={**study.config, **config}, params={**study.params, **params})
        same = changed.config == study.config and changed.specs == study.specs and self.length == 1.0
        if same and all(value in study.values for value in values):
            return None
        episodes = study.full.episodes if in_full else study.fewer
        effort = Effort(episodes, round(study.full.steps * self.length))
        return replace(changed, values=values, judged=None, full=effort)

    def seen(self, ours: Outcomes, replayed: Outcomes) -> Outcomes:
        """What the claims are judged on."""
        return {
            key: replayed.get(key) or outcome.only(self.values.get(key, outcome.study.seen))
            for key, outcome in ours.items()
        }


OURS = Choice("our values")


@dataclass(frozen=True)
class Range:
    """Something that is ours: its value in the figures, and the others that are tried."""

    name: str
    ours: str
    others: Mapping[str, Choice]  # by the value, as a table shows it


def of_system(env_id: str, name: str, *values: Any) -> Range:
    ours = system_class(env_id).Config.model_fields[name].default
    others = {shown: Choice(f"{name}={shown}", config={name: value}) for shown, value in _shown(values)}
    return Range(name, shown_value(ours), others)


def default_of(env_id: str, name: str, policy: str = "paper") -> Any:
    known = catalogue(env_id)
    return known.policies[known.aliases.get(policy, policy)].Params.model_fields[name].default


def of_policy(env_id: str, name: str, *values: Any, policy: str = "paper") -> Range:
    others = {shown: Choice(f"{name}={shown}", params={name: value}) for shown, value in _shown(values)}
    return Range(name, shown_value(default_of(env_id, name, policy)), others)


def of_sweep(name: str, ours: str, studies: Sequence[str], others: Mapping[str, Sequence[Any]]) -> Range:
    """Other values for a figure's axis. Those that the figure has anyway cost nothing."""
    choices = {
        shown: Choice(f"{name} {shown}", values=dict.fromkeys(studies, values))
        for shown, values in others.items()
    }
    return Range(name, ours, choices)


def of_length(steps: int, *factors: float) -> Range:
    others = {f"{steps * each:,.0f}": each for each in factors}
    choices = {shown: Choice(f"episodes of {shown} slots", length=each) for shown, each in others.items()}
    return Range("slots in an episode", f"{steps:,}", choices)


def _shown(values: Sequence[Any]) -> list[tuple[str, Any]]:
    return [(shown_value(value), value) for value in values]


TOLERANCE = Range(
    'the allowance for "close", "stable" and "roughly"',
    "5%, or as the claim says",
    {
        "half": Choice("half our allowance", tolerance=0.5),
        "twice": Choice("twice our allowance", tolerance=2.0),
    },
)
