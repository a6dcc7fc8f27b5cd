"""An agent folder's files. Each is replaced in one step and checks itself, so a kill leaves a whole agent."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from mec_agents.card import CARD, Card
from mec_gym.core.jit import Array

WEIGHTS = "weights.safetensors"  # the best actor so far
CHECKPOINT = "checkpoint.safetensors"  # all that resuming needs
_MAX_BYTES = 2_000_000_000


def is_partial(path: Path) -> bool:
    """Whether this is what a kill leaves of a file that was being written."""
    return path.name.startswith(".") and path.suffix == ".partial"


def replace_file(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def write_card(folder: Path, card: Card) -> None:
    replace_file(folder / CARD, card.model_dump_json(indent=2).encode() + b"\n")


def _digest(card: Card, tensors: Mapping[str, Array]) -> str:
    """Covers the id and the kind of agent too, so weights from another folder do not pass."""
    digest = hashlib.sha256(f"{card.env_id} {card.agent}".encode())
    for name in sorted(tensors):
        digest.update(name.encode() + tensors[name].tobytes())
    return digest.hexdigest()


def write_tensors(path: Path, card: Card, tensors: Mapping[str, Array], notes: Mapping[str, Any]) -> None:
    copies = {name: np.array(tensor, order="C") for name, tensor in tensors.items()}
    header = json.dumps({**notes, "sha256": _digest(card, copies)})
    replace_file(path, save(copies, metadata={"mec-gym": header}))


def read_tensors(path: Path, card: Card) -> tuple[dict[str, Array], dict[str, Any]]:
    """The tensors and the notes written with them."""
    if not path.is_file():
        raise ValueError(f"the agent in {path.parent} is damaged: {path.name} is missing")
    if path.stat().st_size > _MAX_BYTES:
        raise ValueError(f"{path} is larger than {_MAX_BYTES:,} bytes, the limit for an agent's file")
    try:
        with safe_open(path, framework="np") as file:
            tensors = {name: file.get_tensor(name).copy() for name in file.keys()}  # noqa: SIM118
            notes = json.loads(file.metadata()["mec-gym"])
        intact = notes["sha256"] == _digest(card, tensors)
    except (SafetensorError, OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is damaged: it is not a mec-gym safetensors file ({error})") from None
    if not intact:
        raise ValueError(f"{path} is damaged, or belongs to another agent: its checksum does not match")
    return tensors, notes
