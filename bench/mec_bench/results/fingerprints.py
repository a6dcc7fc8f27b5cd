"""Hashes that tell whether stored episodes came from the files and settings in hand."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def of_json(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=repr).encode()).hexdigest()


def of_files(paths: Iterable[Path]) -> str:
    """The SHA-256 of the files' contents, end to end in the order of their names."""
    sha = hashlib.sha256()
    for path in sorted(paths):
        sha.update(path.read_bytes())
    return sha.hexdigest()


def without_paths(value: Any) -> Any:
    """A JSON config in which a data file is known by its hash alone, wherever it lies."""
    if not isinstance(value, dict):
        return value
    return {key: without_paths(item) for key, item in value.items() if key != "path" or "sha256" not in value}
