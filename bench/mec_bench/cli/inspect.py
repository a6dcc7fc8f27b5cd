"""`mec-gym inspect`."""

import json
import warnings
from typing import Annotated

from typer import Argument, Option

from mec_bench.cli.options import (
    AsJson,
)
from mec_bench.policies.specs import parse_settings


def inspect(
    file: Annotated[str, Argument(metavar="FILE", help="Sites, a trace or irradiance.")],
    kind: Annotated[str | None, Option("--kind", metavar="KIND", help="sites, trace or irradiance.")] = None,
    options: Annotated[
        list[str] | None, Option("--set", metavar="OPTION=VALUE", help="An option of the reader. Repeatable.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Say what is read from a data file."""
    import mec_gym
    from mec_bench.report.terminal import facts

    settings = parse_settings(options or ())
    found = mec_gym.inspect_file(file, settings.pop("kind", kind), **settings)
    print(
        json.dumps(found, indent=1) if as_json else facts({k: v for k, v in found.items() if k != "warnings"})
    )
    for warning in found.get("warnings", ()):
        warnings.warn(warning, stacklevel=1)
