"""Before stored episodes are trusted, one of each cell is played again: no hash of code is complete."""

import warnings
from collections.abc import Mapping

import numpy as np

from mec_bench.results.manifest import Cell, Manifest
from mec_bench.results.store import Block, Folder
from mec_bench.running.play import Failure
from mec_bench.running.workers import Task, Workers, task_for

_ROUNDING = 1e-6  # what another processor may change, relative to a sum


def check_replays(manifest: Manifest, folder: Folder, workers: Workers) -> None:
    """Refuse a folder whose episodes these policies no longer play. One that had failed starts afresh instead."""
    stored = {cell.key: found for cell in manifest.cells if (found := _last_stored(manifest, folder, cell))}

    def play(keys: list[str], most: int | None) -> dict[str, Block | Failure]:
        tasks = (
            task._replace(episodes=task.episodes[:most], seeds=task.seeds[:most])
            for task, _ in map(stored.__getitem__, keys)
        )
        return {task.cell.key: outcome for task, outcome in workers(tasks)}

    def unlike(outcomes: Mapping[str, Block | Failure]) -> list[str]:
        return [key for key, outcome in outcomes.items() if not _agree(outcome, stored[key][1])]

    first = play(
        unlike(play(list(stored), 1)), None
    )  # a network rounds alike only in a batch of the same size
    second = play(unlike(first), None)
    failed = {cell.policy for cell in manifest.cells if folder.failure(cell)}
    afresh = []
    for key, again in second.items():
        (task, block), once = stored[key], first[key]
        if task.cell.policy in failed:
            afresh.append(task.cell.policy)
        elif isinstance(once, Failure):
            raise folder.refusal(
                f"{task.cell.policy} now fails on an episode that it has played: {once.reason}"
            )
        elif _agree(again, once):
            then, now = (each.sums[:, 0].mean() / manifest.steps for each in (block, once))
            raise folder.refusal(
                f"the code, weights or parameters of {task.cell.policy} have changed: played again from seed "
                f"{task.seeds[0]}, it scores {now:.7g} for the stored {then:.7g}"
            )
        else:
            warnings.warn(
                f"{task.cell.policy} does not repeat itself on one seed, so its episodes in {folder.path} cannot be "
                "checked, and are kept: if it has changed, choose another folder",
                stacklevel=1,
            )
    for cell in manifest.cells:
        if cell.policy in afresh:
            folder.forget(cell)


def _last_stored(manifest: Manifest, folder: Folder, cell: Cell) -> tuple[Task, Block] | None:
    for episodes in reversed(list(manifest.blocks(cell))):
        if block := folder.get(cell, episodes):
            return task_for(manifest, cell, episodes), block
    return None


def _agree(played: Block | Failure, stored: Block) -> bool:
    if isinstance(played, Failure):
        return False
    return np.allclose(played.sums, stored.sums[: len(played.sums)], _ROUNDING, 1e-12, equal_nan=True)
