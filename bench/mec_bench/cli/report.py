"""`mec-gym report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from mec_bench.cli.compare import show


def report(folder: Annotated[Path, Argument(metavar="DIR", help="A folder from compare or sweep.")]) -> int:
    """Redraw the tables, figures and page of stored results."""
    from mec_bench.report.result import redraw

    return show(redraw(folder), folder)
