"""`mec-gym sweep`."""

import inspect
from typing import Annotated, Any

from typer import Option

from mec_bench.cli.compare import compare, experiment

Over = Annotated[
    list[str], Option(metavar="KEY=JSON_LIST", help="An environment or policy parameter, and its values.")
]


def sweep(over: Over, **options: Any) -> int:
    """Compare policies at each value of one parameter."""
    if len(over) > 1:
        raise ValueError("a sweep is over one parameter: give --over once, and fix the others with --set")
    return experiment(over=over[0], **options)


# typer reads the options from the signature: they are --over and compare's.
sweep.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [inspect.signature(sweep).parameters["over"], *inspect.signature(compare).parameters.values()]
)
sweep.__annotations__ = {"over": Over, **compare.__annotations__}
