"""What `benchmark` returns, and its files."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mec_bench.formatting import EMPTY, counted, estimated, listed, percent, printable
from mec_bench.report import notebook, terminal
from mec_bench.report.result import Result
from mec_bench.report.tables import Line, Table
from mec_bench.results.store import write_whole


@dataclass(frozen=True, repr=False, eq=False)
class Benchmark:
    """The outcome of the benchmark. Printing it gives the command's tables."""

    summary: dict[str, Any]
    """As in benchmark.json: `overall` scores, and each id's shares and gains under `ids`."""
    results: dict[str, Result]
    """What `compare` returned, by id."""

    def __repr__(self) -> str:
        parts = [terminal.paragraph(_heading(self.summary))]
        for table in _tables(self.summary):
            parts += [terminal.paragraph(table.title), *terminal.grids(table)]
        return "\n\n".join(
            [*parts, "\n".join(terminal.paragraph(each, "  ") for each in _sentences(self.summary))]
        )

    def _repr_html_(self) -> str:
        return notebook.as_html(_heading(self.summary), _tables(self.summary), _sentences(self.summary))


def write_files(folder: Path, found: Benchmark, picture: bool) -> None:
    """What cannot be written joins the problems, so that the tables are still printed."""
    summary = found.summary
    try:
        write_whole(folder / "benchmark.json", json.dumps(summary, indent=1, allow_nan=False) + "\n")
        write_whole(folder / "benchmark.md", as_markdown(summary))
        if picture:
            from mec_bench.scoring.picture import as_png

            write_whole(folder / "benchmark.png", as_png(summary))
    except OSError as error:
        summary["problems"].append(f"{error}. The episodes are stored, and the same command tries again.")


def _heading(summary: dict[str, Any]) -> str:
    protocol = summary["protocol"]
    return (
        f"Benchmark version {protocol['version']}: {counted(protocol['episodes'], 'episode')} per id, from seed "
        f"{protocol['seed']}. Means, with 95% intervals."
    )


def _tables(summary: dict[str, Any]) -> list[Table]:
    scored = sorted(
        (each for each in summary["overall"].items() if each[1]), key=lambda each: -each[1]["mean"]
    )
    overall = [Line("", label, "", [percent(score)]) for label, score in scored]
    by_id = []
    for env_id, found in summary["ids"].items():
        if found["bound"]:
            by_id.append(Line(env_id, "bound", "", [(estimated(found["bound"])[0], ""), *[(EMPTY, "")] * 4]))
        for label, own in found["policies"].items():
            gains = (percent(own[name], signed=True) for name in _GAINS)
            entries = [(estimated(own["mean_reward"])[0], ""), percent(own["share_of_bound"]), *gains]
            by_id.append(Line(env_id, label, "", entries))
    tables = [
        Table("Score: the mean share of the bound over all ids", None, ["score"], overall),
        Table("By id", "id", ["mean reward", "share of bound", *_GAINS.values()], by_id),
    ]
    return [table for table in tables if table.lines]


_GAINS = {
    "gain_on_strongest": "gain on the strongest analytic",
    "gain_on_paper": "gain on paper",
    "objective_gain_on_paper": "the same in the paper's objective",
}


def _sentences(summary: dict[str, Any]) -> list[str]:
    lacking = [label for label, score in summary["overall"].items() if score is None]
    return [
        "The bound knows the future, so a share of 100% is usually out of reach. The strongest analytic policy is "
        "the best of paper, best and lookahead on that id.",
        *([f"A score needs every id, so there is none for {listed(lacking)}."] if lacking else []),
        *summary["notes"],
    ]


def as_markdown(summary: dict[str, Any]) -> str:
    def text(cell: str) -> str:
        return re.sub(r"([\\`*_<>|&$!~]|\](?=\())", r"\\\1", printable(cell))

    parts = [_heading(summary)]
    for table in _tables(summary):
        rows = [[*table.keys, *table.headers], ["---"] * len(table.keys) + ["--:"] * len(table.headers)]
        for before, line in zip([None, *table.lines], table.lines, strict=False):
            once = line._replace(group="") if before and before.group == line.group else line
            rows.append([*table.names(once), *(" ".join(entry).strip() for entry in line.entries)])
        parts += [f"### {table.title}", "\n".join(f"| {' | '.join(map(text, row))} |" for row in rows)]
    return "\n\n".join([*parts, *map(text, summary["problems"] + _sentences(summary))]) + "\n"
