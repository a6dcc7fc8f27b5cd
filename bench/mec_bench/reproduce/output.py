"""A reproduction as files, and as text for the terminal."""

import base64
import json
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from mec_bench.analysis.episodes import as_csv
from mec_bench.report import terminal
from mec_bench.report.canvas import style
from mec_bench.report.page import Image
from mec_bench.reproduce.charts import Chart, draw
from mec_bench.reproduce.claims import VERDICTS
from mec_bench.results.store import write_whole

Report = Mapping[str, Any]

_CSV_COLUMNS = (
    "format_version",
    "quick",
    "paper",
    "figure",
    "claim",
    "ours",
    "form",
    "mean",
    "low",
    "high",
    "verdict",
    "basis",
)


def write(folder: Path, report: Report, charts: Mapping[str, Sequence[Chart]]) -> None:
    write_whole(folder / "claims.json", json.dumps(report, indent=1, allow_nan=False) + "\n")
    rows = [
        {**report, "paper": paper["name"], **claim} for paper in report["papers"] for claim in paper["claims"]
    ]
    write_whole(folder / "claims.csv", as_csv(pd.DataFrame(rows, columns=_CSV_COLUMNS)))
    write_whole(folder / "claims.md", as_markdown(report))
    (folder / "figures").mkdir(exist_ok=True)
    with style():
        images = [_figure(folder / "figures", name, chart) for name, each in charts.items() for chart in each]
    write_whole(folder / "report.html", _page(report, images))


def _figure(folder: Path, paper: str, chart: Chart) -> Image:
    pictures, stem = draw(chart), f"{paper}-{chart.number}"
    for suffix in "png", "pdf":
        write_whole(folder / f"{stem}.{suffix}", pictures[suffix])
    titles = {"x": chart.x_title, "y": chart.y_title}
    write_whole(folder / f"{stem}.csv", as_csv(chart.table.rename(columns=titles)))
    caption = f"Figure {chart.number.partition('-')[0]}. {chart.caption}"
    return Image(paper, caption, base64.b64encode(pictures["svg"]).decode())


def _page(report: Report, images: Sequence[Image]) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
    shared = (files("mec_bench.report") / "page.html").read_text("utf-8")
    look = shared[shared.index("<style>") : shared.index("</style>")].removeprefix("<style>")
    return template.render(report=report, images=images, look=look, verdicts=VERDICTS, tally=tally(report))


def tally(report: Report) -> list[list[str]]:
    """For each paper, its name and how many of its claims have each verdict."""
    return [
        [paper["name"], *(str(sum(c["verdict"] == verdict for c in paper["claims"])) for verdict in VERDICTS)]
        for paper in report["papers"]
    ]


def _citation(paper: Mapping[str, Any]) -> str:
    return f'{paper["authors"]}, "{paper["title"]}"'


def _evidence(claim: Mapping[str, Any]) -> str:
    return f"{claim['ours']} ({claim['basis']})" if claim["basis"] else str(claim["ours"])


def _markdown_table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (headers, ["---"] * len(headers), *rows))


def as_markdown(report: Report) -> str:
    parts = ["# The papers' claims", report["caution"], *report["problems"], report["method"]]
    parts.append(_markdown_table(["Paper", *map(str.capitalize, VERDICTS)], tally(report)))
    for paper in report["papers"]:
        rows = [[c["figure"], c["claim"], c["verdict"], _evidence(c)] for c in paper["claims"]]
        parts += [f"## {paper['name']}", f"{_citation(paper)}.", *paper["notes"]]
        parts.append(_markdown_table(["Figure", "Claim", "Verdict", "Ours"], rows))
    return "\n\n".join(filter(None, parts)) + "\n"


def as_text(report: Report) -> str:
    """Each claim beside its verdict, with our number below it."""
    parts = []
    for paper in report["papers"]:
        rows = []
        for claim in paper["claims"]:
            rows += [
                [claim["figure"], claim["verdict"], claim["claim"]],
                ["", "", f"ours: {_evidence(claim)}"],
            ]
        parts.append(
            "\n".join(map(terminal.paragraph, [f"{paper['name']}: {_citation(paper)}", *paper["notes"]]))
        )
        parts.append(terminal.grid(["figure", "verdict", "claim"], rows, text_column=2))
    if report["papers"]:
        parts += [terminal.paragraph(report["method"]), terminal.grid(["paper", *VERDICTS], tally(report))]
    return "\n\n".join(filter(None, [*parts, terminal.paragraph(report["caution"] or "")]))
