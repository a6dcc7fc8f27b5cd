"""From stored blocks to the tables of episodes and of curves over time."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mec_bench.analysis.runs import Sample
from mec_bench.analysis.statistics import Floats
from mec_bench.formatting import shown_value
from mec_bench.results.manifest import Cell, Manifest
from mec_bench.results.store import Store, bin_edges

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


@dataclass(frozen=True)
class Played:
    """What is stored of one cell. Metrics are in the manifest's order."""

    cell: Cell
    seeds: list[int]
    metrics: Floats  # one row per seed
    curve: Floats  # one row per bin
    warnings: list[str]
    failure: str | None
    complete: bool


@dataclass(frozen=True)
class Scored:
    """A policy at one point, with every episode of every training run."""

    policy: str
    point: int | None
    cells: list[Cell]  # one per run
    metrics: Floats  # (runs, seeds, metrics)
    curve: Floats  # one row per bin, over all runs

    def sample(self, metric: int = 0) -> Sample:
        return Sample.of(self.metrics[..., metric])


def scored(played: list[Played]) -> list[Scored]:
    """The policies that lack nothing: a part of the episodes, or of the runs, could be the easy part."""
    runs: dict[tuple[str, int | None], list[Played]] = {}
    for each in played:
        runs.setdefault((each.cell.policy, each.cell.point), []).append(each)
    return [
        Scored(
            *key,
            [e.cell for e in own],
            np.stack([e.metrics for e in own]),
            np.mean([e.curve for e in own], axis=0),
        )
        for key, own in runs.items()
        if all(each.complete for each in own) and np.isfinite([each.metrics[:, 0] for each in own]).all()
    ]


def gather(manifest: Manifest, store: Store) -> list[Played]:
    return [_gather_cell(manifest, store, cell) for cell in manifest.cells]


def _gather_cell(manifest: Manifest, store: Store, cell: Cell) -> Played:
    lengths, width = np.diff(bin_edges(manifest.steps)), 1 + len(manifest.info_keys)
    seeds: list[int] = []
    warnings: list[str] = []
    sums, curve = [np.zeros((0, width))], np.zeros((len(lengths), width))
    for episodes in manifest.blocks(cell):
        if block := store.get(cell, episodes):
            seeds += [manifest.seed + index for index in episodes]
            sums.append(block.sums)
            curve += block.curve
            warnings += [] if warnings else block.warnings
    totals = np.concatenate(sums)
    means = curve / (lengths[:, None] * max(len(seeds), 1))
    return Played(
        cell,
        seeds,
        np.hstack([totals / manifest.steps, _ratios(manifest, cell, totals)]),
        np.hstack([means, _ratios(manifest, cell, curve.cumsum(axis=0))]),
        warnings,
        store.failure(cell),
        complete=len(seeds) == manifest.episodes,
    )


def _ratios(manifest: Manifest, cell: Cell, sums: Floats) -> Floats:
    ratios = np.full((len(sums), len(manifest.ratios)), np.nan)
    for index, (name, keys) in enumerate(manifest.ratios.items()):
        above, below = (sums[:, manifest.metrics.index(key)] for key in keys)
        np.divide(above * cell.ratio_scales[name], below, out=ratios[:, index], where=below != 0)
    return ratios


def episode_table(manifest: Manifest, played: list[Played]) -> pd.DataFrame:
    """One row per policy, swept value, training run and seed."""
    table = _stack(manifest, "seed", [(each.cell, each.seeds, each.metrics) for each in played])
    if any(cell.run for cell in manifest.cells):
        table.insert(
            table.columns.get_loc("seed"), "run", [each.cell.run for each in played for _ in each.seeds]
        )
    return table


def curve_table(manifest: Manifest, played: list[Played]) -> pd.DataFrame:
    """One row per policy, swept value and bin of steps: means over the bin, and ratios up to its end."""
    ends = bin_edges(manifest.steps)[1:].tolist()
    policies = [each for each in scored(played) if each.policy not in manifest.labels("bound")]
    return _stack(manifest, "step", [(each.cells[0], ends, each.curve) for each in policies])


def _stack(manifest: Manifest, index: str, parts: list[tuple[Cell, list[int], Floats]]) -> pd.DataFrame:
    cells = [cell for cell, rows, _ in parts for _ in rows]
    columns: dict[str, Any] = {"policy": [cell.policy for cell in cells]}
    if manifest.over:
        plain = [_cell_value(value) for value in manifest.over.values]
        columns[manifest.over.column] = [None if cell.point is None else plain[cell.point] for cell in cells]
    columns[index] = np.array([row for _, rows, _ in parts for row in rows], np.int64)
    numbers = np.concatenate([np.zeros((0, len(manifest.metrics))), *(values for _, _, values in parts)])
    return pd.DataFrame(columns | dict(zip(manifest.metrics, numbers.T, strict=True)))


def _cell_value(value: Any) -> Any:
    """Numbers and text as they are, a data file by its path, and anything else as JSON."""
    if isinstance(value, dict) and "sha256" in value:
        return value.get("path") or shown_value(value)
    return value if isinstance(value, int | float | str) else json.dumps(value)


def as_csv(table: pd.DataFrame) -> str:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""

    def guard(value: Any) -> Any:
        return (
            f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value
        )

    texts = {name: table[name].map(guard) for name in table if table[name].dtype.kind not in "fiub"}
    text: str = table.assign(**texts).to_csv(index=False, lineterminator="\n")
    return text
