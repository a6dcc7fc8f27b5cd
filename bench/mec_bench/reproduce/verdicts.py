"""A claim's verdict over our values and every other choice."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from mec_bench.formatting import listed
from mec_bench.reproduce.choices import OURS, Choice
from mec_bench.reproduce.claims import DEPENDS, FAILS, HOLDS, OPEN, Claim, judge
from mec_bench.reproduce.paper import Paper
from mec_bench.reproduce.study import Outcomes

Entry = dict[str, Any]  # of claims.json

_MOST_NAMED = 3
_WITH_OURS = {HOLDS: "holds", FAILS: "fails", OPEN: "undecided"}


class Hearing:
    """One paper's claims, judged with our values and then under one other choice after another."""

    def __init__(self, paper: Paper, outcomes: Outcomes) -> None:
        self._paper, self._outcomes = paper, outcomes
        self._claims = list(paper.claims(OURS.seen(outcomes, {})))
        self._ours = [judge(claim) for claim in self._claims]
        self._others: list[dict[str, Entry]] = [{} for _ in self._claims]  # by label, where a choice matters

    def hear(self, choice: Choice, replayed: Outcomes) -> None:
        """Judge under `choice`, in place of any earlier hearing of it."""
        claims = self._paper.claims(choice.seen(self._outcomes, replayed))
        for claim, ours, others in zip(claims, self._claims, self._others, strict=True):
            claim = replace(claim, checks=[check.loosened(choice.tolerance) for check in claim.checks])
            others.pop(choice.label, None)
            if not claim.obstacle and not _same(claim, ours):
                others[choice.label] = judge(claim)

    def unsettled(self) -> dict[str, set[str]]:
        """By the label of a choice, the studies in which more episodes could change a verdict."""
        found: dict[str, set[str]] = {}
        for ours, others, studies in zip(self._ours, self._others, self._studies_read(), strict=True):
            if ours["verdict"] != OPEN and not _both_ways(ours, others):
                for label, entry in others.items():
                    if entry["verdict"] == OPEN:
                        found.setdefault(label, set()).update(studies)
        return found

    def _studies_read(self) -> list[set[str]]:
        """For each claim, the studies whose seeds cannot be reordered without changing its samples."""
        read: list[set[str]] = [set() for _ in self._claims]
        seen = OURS.seen(self._outcomes, {})
        for key, outcome in seen.items():
            claims = self._paper.claims({**seen, key: outcome.reordered()})
            for claim, ours, studies in zip(claims, self._claims, read, strict=True):
                if not _same(claim, ours):
                    studies.add(key)
        return read

    def entries(self, all_heard: bool) -> list[Entry]:
        return [
            _combined(ours, others, all_heard) for ours, others in zip(self._ours, self._others, strict=True)
        ]


def _same(claim: Claim, other: Claim) -> bool:
    first, second = (
        [(check.low, check.high, check.samples.tobytes()) for check in each.checks] for each in (claim, other)
    )
    return first == second


def _both_ways(ours: Entry, others: Mapping[str, Entry]) -> bool:
    return {HOLDS, FAILS} <= {entry["verdict"] for entry in (ours, *others.values())}


def _combined(ours: Entry, others: Mapping[str, Entry], all_heard: bool) -> Entry:
    """A verdict stands only if every choice gives it. No claim is refuted on some of the choices."""
    own = ours["verdict"]
    differing = {label: entry for label, entry in others.items() if entry["verdict"] != own}
    verdict, basis, flips = own, ours["basis"], None
    if _both_ways(ours, others) or (own != OPEN and differing):
        decided = {label: entry for label, entry in differing.items() if entry["verdict"] != OPEN}
        verdict, flips = DEPENDS, _flips(own, decided or differing)
    elif own == FAILS and not all_heard:
        verdict, basis = OPEN, "it fails with our values, but a quick run does not try the other choices"
    elif differing:
        flips = _flips(own, differing)
    return ours | {
        "verdict": verdict,
        "basis": basis,
        "with_our_values": own,
        "flips": flips,
        "choices": [
            {"choice": label, **{key: entry[key] for key in ("verdict", "ours", "mean", "low", "high")}}
            for label, entry in others.items()
        ],
    }


def _flips(own: str, differing: Mapping[str, Entry]) -> str:
    """Where the verdict changes, in a sentence."""
    parts = [f"{_WITH_OURS[own].capitalize()} with our values"]
    for verdict, word in _WITH_OURS.items():
        if labels := [label for label, entry in differing.items() if entry["verdict"] == verdict]:
            parts.append(f"{word} with {_some(labels)}")
    return "; ".join(parts) + "."


def _some(labels: Sequence[str]) -> str:
    if len(labels) > _MOST_NAMED + 1:
        labels = [*labels[:_MOST_NAMED], f"{len(labels) - _MOST_NAMED} other choices"]
    return listed(labels).replace(f" and {labels[-1]}", f" or {labels[-1]}")
