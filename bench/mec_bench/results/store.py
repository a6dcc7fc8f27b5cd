"""Where finished blocks are kept: a results folder, or memory. Every file is written whole or not at all."""

import io
import json
import os
import secrets
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from mec_bench.results.manifest import FORMAT_VERSION, Cell, Manifest

MANIFEST = "experiment.json"
OWN_NAMES = (
    *(MANIFEST, "blocks", "episodes.csv", "curves.csv", "summary.json"),
    *("report.html", "table.tex", "figures"),
)
_BINS = 100


class Block(NamedTuple):
    """Sums of the reward and then of each info key."""

    sums: NDArray[np.float64]  # one row per episode
    curve: NDArray[np.float64]  # one row per bin of steps, over all the block's episodes
    warnings: tuple[str, ...]


def bin_edges(steps: int) -> NDArray[np.int64]:
    """The steps at which the bins of a curve begin and end."""
    bins = min(steps, _BINS)
    return np.arange(bins + 1) * steps // bins


def write_whole(path: Path, content: bytes | str) -> None:
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        partial.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)
        os.replace(partial, path)
    except OSError as error:
        held = isinstance(error, PermissionError) and path.exists()  # as on Windows, by a spreadsheet
        hint = "; if another program has it open, close it" if held else ""
        raise OSError(f"cannot write {path}: {error.strerror or error}{hint}") from error
    finally:
        with suppress(OSError):
            partial.unlink()


class Store:
    """Keeps blocks in memory."""

    def __init__(self) -> None:
        self._blocks: dict[tuple[str, int], Block] = {}
        self._failures: dict[str, str] = {}

    def get(self, cell: Cell, episodes: range) -> Block | None:
        return self._blocks.get((cell.key, episodes.start))

    def put(self, cell: Cell, episodes: range, block: Block) -> None:
        self._blocks[cell.key, episodes.start] = block

    def failure(self, cell: Cell) -> str | None:
        return self._failures.get(cell.key)

    def set_failure(self, cell: Cell, reason: str | None) -> None:
        self._failures.pop(cell.key, None)
        if reason is not None:
            self._failures[cell.key] = reason


class Folder(Store):
    """Keeps blocks as `blocks/KEY/FIRST_EPISODE.npz`."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def get(self, cell: Cell, episodes: range) -> Block | None:
        """The block, or None if it is missing or damaged, so that it is played again."""
        try:
            content = io.BytesIO(self._file(cell, f"{episodes.start}.npz").read_bytes())
            with np.load(content, allow_pickle=False) as arrays:
                block = Block(arrays["sums"], arrays["curve"], tuple(map(str, arrays["warnings"])))
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
        return block if len(block.sums) == len(episodes) else None

    def put(self, cell: Cell, episodes: range, block: Block) -> None:
        buffer = io.BytesIO()
        np.savez(buffer, sums=block.sums, curve=block.curve, warnings=np.array(block.warnings, str))
        self._write(cell, f"{episodes.start}.npz", buffer.getvalue())

    def failure(self, cell: Cell) -> str | None:
        path = self._file(cell, "failure.txt")
        return path.read_text("utf-8", "replace") if path.exists() else None

    def set_failure(self, cell: Cell, reason: str | None) -> None:
        if reason is None:
            self._file(cell, "failure.txt").unlink(missing_ok=True)
        else:
            self._write(cell, "failure.txt", reason)

    def forget(self, cell: Cell) -> None:
        for path in self._file(cell).glob("*.npz"):
            path.unlink()

    def manifest(self) -> Manifest:
        path = self.path / MANIFEST
        if not path.is_file():
            raise ValueError(f"{self.path} is not a results folder: it has no {MANIFEST}")
        try:
            content = json.loads(path.read_bytes())
            version = content["format_version"]
            if version == FORMAT_VERSION:
                return Manifest.model_validate(content)
        except (ValidationError, ValueError, KeyError, TypeError):
            raise ValueError(f"{path} is damaged, so the folder can be neither read nor resumed") from None
        raise ValueError(f"{path} has format_version {version!r}, and this mec-gym reads {FORMAT_VERSION}")

    def check(self, wanted: Manifest) -> Manifest:
        """The manifest to go on with, if the folder is free or holds the same experiment."""
        if self.path.exists() and not self.path.is_dir():
            raise ValueError(f"{self.path} is a file, and results need a folder")
        if not (self.path / MANIFEST).exists():
            for name in OWN_NAMES:
                if (self.path / name).exists():
                    raise ValueError(f"{self.path} holds a {name} of something else: choose another folder")
            return wanted
        stored = self.manifest()
        difference = _changed_setting(stored, wanted) or self._changed_policy(stored, wanted)
        if difference:
            raise self.refusal(difference)
        for name, version in stored.versions.items():
            if wanted.versions.get(name, version) != version:
                message = f"{self.path} was begun with {name} {version}, not {wanted.versions[name]}"
                warnings.warn(message, stacklevel=1)
        return wanted.model_copy(update={"versions": stored.versions})

    def refusal(self, difference: str) -> ValueError:
        return ValueError(f"{self.path} holds a different experiment ({difference}): choose another folder")

    def begin(self, manifest: Manifest) -> None:
        self.path.mkdir(parents=True, exist_ok=True)
        write_whole(self.path / MANIFEST, json.dumps(manifest.model_dump(), indent=1) + "\n")

    def _changed_policy(self, stored: Manifest, wanted: Manifest) -> str | None:
        """A policy may change only if it failed or has no episodes. It then starts afresh."""
        keys = {cell.key for cell in wanted.cells}
        failed = {cell.policy for cell in stored.cells if self.failure(cell)}
        for cell in stored.cells:
            if cell.key not in keys and cell.policy not in failed and any(self._file(cell).glob("*.npz")):
                return f"the code, weights or parameters of {cell.policy} have changed"
        return None

    def _file(self, cell: Cell, name: str = "") -> Path:
        return self.path / "blocks" / cell.key / name

    def _write(self, cell: Cell, name: str, content: bytes | str) -> None:
        self._file(cell).mkdir(parents=True, exist_ok=True)
        write_whole(self._file(cell, name), content)


def _changed_setting(stored: Manifest, wanted: Manifest) -> str | None:
    def brief(value: Any) -> str:
        text = json.dumps(value, ensure_ascii=False)
        return text if len(text) <= 90 else f"{text[:87]}..."

    before, now = stored.settings(), wanted.settings()
    for name in before | now:
        if before.get(name) != now.get(name):
            return f"{name} is {brief(before.get(name))} there and {brief(now.get(name))} here"
    return None
