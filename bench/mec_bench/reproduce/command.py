"""What `mec-gym reproduce` does."""

import sys
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

from mec_bench.api import MAX_JOBS
from mec_bench.reproduce import output, runs
from mec_bench.reproduce.claims import METHOD, judge
from mec_bench.reproduce.paper import Paper
from mec_bench.reproduce.papers import harvest, hmaoa, omora, ooraa
from mec_bench.reproduce.study import Outcomes
from mec_bench.results.manifest import FORMAT_VERSION
from mec_bench.running.plan import whole
from mec_bench.running.workers import Workers, hire
from mec_gym.core.spelling import unknown

PAPERS = {
    "ooraa": ooraa.PAPER,
    "omora": omora.PAPER,
    "hmaoa": hmaoa.PAPER,
    "fog-eh": harvest.FOG,
    "edge-eh": harvest.EDGE,
}
LITTLE_DATA = (
    "This is a quick run: its verdicts rest on little data, from a few short episodes. "
    "Run without --quick before citing one."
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
    planned = {
        name: {
            key: runs.prepare(study, quick, folder / "runs" / f"{name}-{key}")
            for key, study in PAPERS[name].studies.items()
        }
        for name in names
    }
    every = [run for studies in planned.values() for run in studies.values()]
    with hire({key: job for run in every for key, job in run.plan.jobs.items()}, jobs, scheduler) as workers:
        runs.mark_folder(folder, names, quick)
        played, problems = _play(planned, workers, progress)
    if progress:
        print("judging and drawing", file=sys.stderr)
    report = {
        "format_version": FORMAT_VERSION,
        "quick": quick,
        "caution": LITTLE_DATA if quick else None,
        "method": METHOD,
        "command": " ".join(
            filter(None, ["mec-gym reproduce", paper, "--quick" if quick else "", "--out DIR"])
        ),
        "versions": every[0].plan.manifest.versions,
        "problems": problems,
        "papers": [_section(name, PAPERS[name], outcomes, quick) for name, outcomes in played.items()],
    }
    output.write(folder, report, {name: list(PAPERS[name].charts(each)) for name, each in played.items()})
    return report


def _check_arguments(paper: str | None, out: str, jobs: int, scheduler: str | None) -> None:
    if paper is not None and paper not in PAPERS:
        raise ValueError(unknown("paper", paper, list(PAPERS), "mec-gym reproduce"))
    if not out:
        raise ValueError("the results folder's name is empty")
    if whole("jobs", jobs, 1, MAX_JOBS) > 1 and scheduler is not None:
        raise ValueError("give jobs or a scheduler, not both: a cluster has its own workers")


def _play(
    planned: Mapping[str, Mapping[str, runs.Run]], workers: Workers, progress: bool
) -> tuple[dict[str, Outcomes], list[str]]:
    """The outcomes of each paper whose studies all ran, and what went wrong in the others."""
    played: dict[str, Outcomes] = {}
    problems, numbers, total = [], count(1), sum(map(len, planned.values()))
    for name, studies in planned.items():
        outcomes = {}
        for key, run in studies.items():
            if progress:
                print(f"[{next(numbers)}/{total}] {name}-{key}", file=sys.stderr)
            try:
                outcomes[key] = runs.play(run, workers, progress)
            except runs.StudyFailedError as error:
                problems.append(f"{name} is left out: {error}")
        if len(outcomes) == len(studies):
            played[name] = outcomes
    return played, problems


def _section(name: str, paper: Paper, outcomes: Outcomes, quick: bool) -> dict[str, Any]:
    return {
        "name": name,
        "authors": paper.authors,
        "title": paper.title,
        "notes": list(paper.notes),
        "studies": {f"{name}-{key}": study.effort(quick)._asdict() for key, study in paper.studies.items()},
        "claims": [judge(claim) for claim in paper.claims(outcomes)],
    }
