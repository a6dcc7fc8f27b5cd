"""`compare` and `sweep`, as the commands run them."""

import inspect
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mec_bench.policies.builders import Live
from mec_bench.policies.lineup import Policies
from mec_bench.policies.specs import parse_settings
from mec_bench.report.result import Result, conclude, problems_of
from mec_bench.results.store import Folder, Store
from mec_bench.running.plan import Plan, Request, make_plan, whole
from mec_bench.running.progress import finish
from mec_bench.running.replay import check_replays
from mec_bench.running.workers import hire

MAX_JOBS = 256


def compare(
    env_id: str,
    policies: Policies = None,
    *,
    episodes: int = 20,
    seed: int = 0,
    steps: int | None = None,
    config: Mapping[str, Any] | None = None,
    reference: str | None = None,
    out: str | os.PathLike[str] | None = None,
    report: bool = True,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Result:
    """Play every policy on the seeds `seed` to `seed + episodes - 1`, and estimate how they differ.

    `policies` is the command's list, a list of its items, or a mapping from labels to items, to objects with
    `predict` or to factories that take the environment. A list in that mapping is one method's training runs.
    `config` holds the environment's parameters.
    Differences are from `reference`, by default `paper`.

    With `out`, episodes are stored there as they finish and the same call finishes what is missing;
    `report=False` leaves out the page, figures and LaTeX. `jobs` local processes, or the Dask cluster at
    `scheduler`, give the same numbers as one process.

    A mistake in the arguments raises ValueError before anything is played. A policy that raises gives a
    warning and an entry in `summary["failures"]`, and the others go on.
    """
    return _run(None, **locals())


def sweep(
    env_id: str, policies: Policies = None, *, over: str | Mapping[str, Iterable[Any]], **options: Any
) -> Result:
    """`compare`, with all its options, at each value of one parameter, as in `over={"v": [1e10, 1e11]}`.

    The parameter is the environment's or the policies'. A policy that lacks it, or fixes it, is played once.
    """
    arguments = inspect.signature(compare).bind(env_id, policies, **options)
    arguments.apply_defaults()
    return _run(_over(over), **arguments.arguments)


def folder_name(path: str | os.PathLike[str] | None) -> str | None:
    if path == "":
        raise ValueError("the results folder's name is empty")
    return None if path is None else os.fspath(path)


def _over(over: str | Mapping[str, Iterable[Any]]) -> tuple[str, list[Any]]:
    swept = parse_settings([over], "--over") if isinstance(over, str) else over
    if not isinstance(swept, Mapping) or len(swept) != 1:
        raise ValueError(f"a sweep is over one parameter, as in over={{'v': [1e10, 1e11]}}, not {over!r}")
    ((name, values),) = swept.items()
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise ValueError(f"a sweep takes a list of values, as in {name}=[1,2], not {name}={values!r}")
    return name, list(values)


def _run(
    over: tuple[str, list[Any]] | None,
    config: Mapping[str, Any] | None,
    out: str | os.PathLike[str] | None,
    report: bool,
    jobs: int,
    scheduler: str | None,
    progress: bool,
    **experiment: Any,
) -> Result:
    request = Request(**experiment, config=dict(config or {}), out=folder_name(out), over=over)
    check_workers(jobs, scheduler)
    result = carry_out(make_plan(request), request.out, report, jobs, scheduler, progress)
    for problem in problems_of(result):
        warnings.warn(problem, PolicyFailedWarning, stacklevel=3)
    return result


def check_workers(jobs: int, scheduler: str | None) -> None:
    if whole("jobs", jobs, 1, MAX_JOBS) > 1 and scheduler is not None:
        raise ValueError("give jobs or a scheduler, not both: a cluster has its own workers")


def carry_out(
    plan: Plan, out: str | Path | None, report: bool, jobs: int, scheduler: str | None, progress: bool
) -> Result:
    if jobs > 1 or scheduler is not None:
        _check_sendable(plan)
    store = Store() if out is None else Folder(Path(out).expanduser())
    manifest = store.check(plan.manifest) if isinstance(store, Folder) else plan.manifest
    with hire(plan.jobs, int(jobs), scheduler) as workers:
        if isinstance(store, Folder):
            check_replays(manifest, store, workers)
            store.begin(manifest)
        finish(plan, store, workers, progress)
    return conclude(manifest, store, report)


class PolicyFailedWarning(UserWarning):
    """A policy raised, and is missing from the summary; or a file of the report could not be written."""


def _check_sendable(plan: Plan) -> None:
    for cell in plan.manifest.cells:
        if isinstance(plan.jobs[cell.key].builder, Live):
            raise ValueError(
                f"{cell.policy} cannot be pickled for the workers: pass a factory, or use one job"
            )
