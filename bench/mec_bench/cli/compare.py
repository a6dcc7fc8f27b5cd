"""`mec-gym compare`."""

import warnings
from pathlib import Path
from typing import Any

from mec_bench.cli import exits
from mec_bench.cli.options import (
    Episodes,
    Id,
    Jobs,
    Out,
    Policies,
    Reference,
    Scheduler,
    Seed,
    Settings,
    Steps,
)
from mec_bench.policies.specs import parse_settings


def compare(
    env_id: Id,
    policies: Policies = None,
    episodes: Episodes = 20,
    seed: Seed = 0,
    steps: Steps = None,
    settings: Settings = None,
    reference: Reference = None,
    out: Out = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> int:
    """Compare policies on the same seeds."""
    return experiment(**locals())


def experiment(settings: list[str] | None, over: str | None = None, **options: Any) -> int:
    from mec_bench import api

    options |= {"config": parse_settings(settings or ()), "progress": True}
    out = options["out"]
    advice = "the same command finishes what is missing" if out else "with --out DIR, a run can be resumed"
    warnings.simplefilter("ignore", api.PolicyFailedWarning)  # they are said last, where they are seen
    with exits.on_interrupt(advice):
        return show(api.sweep(over=over, **options) if over is not None else api.compare(**options), out)


def show(result: Any, out: str | Path | None) -> int:
    from mec_bench.report.result import problems_of

    print(result, flush=True)
    if out and not result._unwritten:
        print(f"\nReport: {Path(out) / 'report.html'}", flush=True)
    for problem in (found := problems_of(result)):
        exits.say(problem)
    return exits.FAILED if found else 0
