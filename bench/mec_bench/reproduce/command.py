"""What `mec-gym reproduce` does."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mec_bench.api import MAX_JOBS
from mec_bench.reproduce import output, runs
from mec_bench.reproduce.choices import Choice
from mec_bench.reproduce.claims import METHOD
from mec_bench.reproduce.papers import harvest, hmaoa, omora, ooraa
from mec_bench.reproduce.study import Outcomes
from mec_bench.reproduce.verdicts import Hearing
from mec_bench.results.manifest import FORMAT_VERSION
from mec_bench.running.plan import whole
from mec_bench.running.workers import Workers, hire
from mec_gym.core.spelling import unknown

Planned = Mapping[str, runs.Run]  # by study

PAPERS = {
    "ooraa": ooraa.PAPER,
    "omora": omora.PAPER,
    "hmaoa": hmaoa.PAPER,
    "fog-eh": harvest.FOG,
    "edge-eh": harvest.EDGE,
}
LITTLE_DATA = (
    "This is a quick run: its verdicts rest on little data, from a few short episodes, and no other "
    "reading or value is played. Run without --quick before citing one."
)


def reproduce(
    paper: str | None,
    out: str,
    quick: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Write one paper's figures and claims, or all five's, and return the content of claims.json.

    A paper in which a policy raises is left out and named under `problems`; the others go on.
    """
    _check_arguments(paper, out, jobs, scheduler)
    folder, names = Path(out).expanduser(), [paper] if paper else list(PAPERS)
    runs.check_folder(folder, names, quick)
    work = _Work(folder / "runs", quick, jobs, scheduler, progress)
    planned = {name: work.plan(name) for name in names}
    runs.mark_folder(folder, names, quick)
    sections, charts, problems = [], {}, []
    for name, studies in planned.items():
        try:
            outcomes, entries = work.judge(name, studies)
        except runs.StudyFailedError as error:
            problems.append(f"{name} is left out: {error}")
            continue
        sections.append(_section(name, entries, quick))
        charts[name] = list(PAPERS[name].charts(outcomes))
    work.say("drawing")
    report = {
        "format_version": FORMAT_VERSION,
        "quick": quick,
        "caution": LITTLE_DATA if quick else None,
        "method": METHOD,
        "command": " ".join(
            filter(None, ["mec-gym reproduce", paper, "--quick" if quick else "", "--out DIR"])
        ),
        "versions": next(iter(planned[names[0]].values())).plan.manifest.versions,
        "problems": problems,
        "papers": sections,
    }
    output.write(folder, report, charts)
    return report


def _check_arguments(paper: str | None, out: str, jobs: int, scheduler: str | None) -> None:
    if paper is not None and paper not in PAPERS:
        raise ValueError(unknown("paper", paper, list(PAPERS), "mec-gym reproduce"))
    if not out:
        raise ValueError("the results folder's name is empty")
    if whole("jobs", jobs, 1, MAX_JOBS) > 1 and scheduler is not None:
        raise ValueError("give jobs or a scheduler, not both: a cluster has its own workers")


@dataclass(frozen=True)
class _Work:
    folder: Path
    quick: bool
    jobs: int
    scheduler: str | None
    progress: bool

    def plan(self, name: str) -> Planned:
        studies = PAPERS[name].studies.items()
        return {key: runs.prepare(study, self.quick, self.folder / f"{name}-{key}") for key, study in studies}

    def judge(self, name: str, planned: Planned) -> tuple[Outcomes, list[dict[str, Any]]]:
        """Play with our values, then under each other choice, then in full where that left a claim open."""
        paper, outcomes = PAPERS[name], {}
        with self._hire([planned]) as workers:
            for number, (key, run) in enumerate(planned.items(), 1):
                self.say(f"{name}: study {number} of {len(planned)}, {key}")
                outcomes[key] = runs.play(run, workers, self.progress)
        hearing = Hearing(paper, outcomes)
        choices = [
            choice
            for choice in paper.choices
            if not (self.quick and any(choice.replayed(*study) for study in paper.studies.items()))
        ]
        played: dict[str, Outcomes] = {choice.label: {} for choice in choices}
        for in_full in False, True:
            wanted = hearing.unsettled() if in_full else {label: set(paper.studies) for label in played}
            due = [choice for choice in choices if choice.label in wanted]
            for choice, found in self._play(name, due, wanted, in_full):
                played[choice.label] = {**played[choice.label], **found}
                hearing.hear(choice, played[choice.label])
        return outcomes, hearing.entries(all_heard=len(choices) == len(paper.choices))

    def say(self, line: str) -> None:
        if self.progress:
            print(line, file=sys.stderr)

    def _play(
        self, name: str, choices: list[Choice], wanted: Mapping[str, set[str]], in_full: bool
    ) -> Iterator[tuple[Choice, Outcomes]]:
        planned = [self._plan_choice(name, choice, wanted[choice.label], in_full) for choice in choices]
        with self._hire(planned) as workers:
            for number, (choice, studies) in enumerate(zip(choices, planned, strict=True), 1):
                if studies:
                    stage = "more episodes for" if in_full else "choice"
                    self.say(f"{name}: {stage} {number} of {len(choices)}, {choice.label}")
                yield choice, {key: runs.play(run, workers, False) for key, run in studies.items()}

    def _plan_choice(self, name: str, choice: Choice, keys: set[str], in_full: bool) -> Planned:
        folder = self.folder / f"{name}-choices" / choice.slug
        return {
            key: runs.prepare(study, False, folder / f"{key}-{study.full.episodes}")
            for key, ours in PAPERS[name].studies.items()
            if key in keys and (study := choice.replayed(key, ours, in_full))
        }

    def _hire(self, planned: Iterable[Planned]) -> AbstractContextManager[Workers]:
        jobs = {key: job for each in planned for run in each.values() for key, job in run.plan.jobs.items()}
        return hire(jobs, self.jobs, self.scheduler) if jobs else hire({}, 1, None)


def _section(name: str, entries: list[dict[str, Any]], quick: bool) -> dict[str, Any]:
    paper = PAPERS[name]
    return {
        "name": name,
        "authors": paper.authors,
        "title": paper.title,
        "notes": list(paper.notes),
        "studies": {
            f"{name}-{key}": {
                **study.effort(quick)._asdict(),
                "episodes_per_choice": 0 if quick else study.fewer,
            }
            for key, study in paper.studies.items()
        },
        "ranges": [
            {"name": each.name, "ours": each.ours, "others": list(each.others)} for each in paper.ranges
        ],
        "claims": entries,
    }
