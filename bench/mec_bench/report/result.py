"""What `compare` and `sweep` return, and its files."""

import json
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from mec_bench.analysis import episodes
from mec_bench.analysis.summary import Summary, summarise
from mec_bench.report import sentences, tables, terminal
from mec_bench.results.manifest import Manifest
from mec_bench.results.store import Folder, Store, write_whole


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The outcome of a comparison or a sweep. Printing it gives the command's tables."""

    episodes: pd.DataFrame
    """As in episodes.csv: one row per policy, swept value and seed."""
    curves: pd.DataFrame
    """As in curves.csv: the metrics over time, averaged over episodes."""
    summary: Summary
    """As in summary.json: means, intervals, paired differences, failures, the config and the versions."""

    def __repr__(self) -> str:
        summary = self.summary
        parts = [terminal.paragraph(f"{summary['env_id']}: {tables.heading(summary)}")]
        if summary["results"]:
            parts[0] += "\nMeans, with 95% bootstrap intervals" if summary["episodes"] > 1 else ""
            parts += _grids(tables.ranking(summary)) + _grids(tables.metrics(summary, summary["headline"]))
            parts.append(
                "\n".join(terminal.paragraph(each, "  ") for each in sentences.significance(summary))
            )
        if savings := tables.savings(summary):
            parts += [terminal.paragraph(savings.title), *_grids(savings)]
        parts.append(terminal.paragraph(sentences.about_savings(summary) or ""))
        parts.append("\n".join(terminal.paragraph(note, "  ") for note in summary["notes"]))
        return "\n\n".join(part for part in parts if part)


def _grids(table: tables.Table) -> list[str]:
    """The table, in as many parts as it takes to fit the terminal."""
    keys = ["policy"] if table.group is None else [table.group, "policy"]
    names = [
        [line.group, f"{line.policy} ({line.mark})" if line.mark else line.policy][-len(keys) :]
        for line in table.lines
    ]
    grids, headers, rows = [], keys, names
    for index, header in enumerate(table.headers):
        entries = [line.entries[index] for line in table.lines]
        size = max(len(mean) for mean, _ in entries)
        column = [f"{mean:>{size}} {interval}".rstrip() for mean, interval in entries]
        wider = [[*row, cell] for row, cell in zip(rows, column, strict=True)]
        if len(headers) > len(keys) and not terminal.fits(wider, len(keys) - 1):
            grids.append(terminal.grid(headers, rows, len(keys) - 1))
            headers, wider = keys, [[*name, cell] for name, cell in zip(names, column, strict=True)]
        headers, rows = [*headers, header], wider
    return [*grids, terminal.grid(headers, rows, len(keys) - 1)]


def conclude(manifest: Manifest, store: Store, report: bool = True) -> Result:
    """The result of what is stored. For a folder, its files are written too."""
    played = episodes.gather(manifest, store)
    result = Result(
        episodes.episode_table(manifest, played),
        episodes.curve_table(manifest, played),
        summarise(manifest, played),
    )
    if isinstance(store, Folder):
        write_whole(store.path / "episodes.csv", episodes.as_csv(result.episodes))
        write_whole(store.path / "curves.csv", episodes.as_csv(result.curves))
        write_whole(store.path / "summary.json", json.dumps(result.summary, indent=1, allow_nan=False) + "\n")
        if report:
            from mec_bench.report.files import write_report

            write_report(store.path, result.summary, result.curves)
    return result


def redraw(path: Path) -> Result:
    folder = Folder(path)
    return conclude(folder.manifest(), folder)
