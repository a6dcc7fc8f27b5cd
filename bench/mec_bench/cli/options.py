"""The arguments that several commands share."""

from typing import Annotated

from typer import Argument, Option

Id = Annotated[str, Argument(metavar="ID", help="An id from mec-gym list.", show_default=False)]
AnyId = Annotated[str | None, Argument(metavar="[ID]", help="One id, in place of all.", show_default=False)]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="An environment parameter, as JSON. Repeatable."),
]
Policies = Annotated[
    str | None,
    Option(
        metavar="LIST",
        help="Such as 'paper,best(v=1e10),./runs/mine,py:module.factory'. By default all but the slow ones, "
        "which 'all' adds. 'bound' adds what no policy can exceed, and './runs/seed*' is one row for several "
        "training runs. A Stable-Baselines3 zip runs code when loaded.",
    ),
]
Episodes = Annotated[int, Option(metavar="N", help="Episodes per policy.")]
Seed = Annotated[int, Option(metavar="S", help="Episode k uses seed S + k.")]
Steps = Annotated[int | None, Option(metavar="T", help="Steps per episode, in place of the id's own.")]
Reference = Annotated[
    str | None, Option(metavar="NAME", help="Take differences from this policy, not paper.")
]
Out = Annotated[
    str | None, Option(metavar="DIR", help="Store episodes and a report here. The same command resumes.")
]
Jobs = Annotated[int, Option(metavar="N", help="Local processes.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
