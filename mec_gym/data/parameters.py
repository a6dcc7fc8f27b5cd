"""The record that an environment's parameter stands for."""

import os
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

from mec_gym.data.arrays import irradiance_from_array, sites_from_array, trace_from_array
from mec_gym.data.files.frames import is_bare, is_frame
from mec_gym.data.readers import read_irradiance, read_sites, read_trace
from mec_gym.data.records import Irradiance, Origin, Record, Sites, Trace

_READERS: dict[type[Record], tuple[Callable[..., Record], Callable[[Any], Record]]] = {
    Sites: (read_sites, sites_from_array),
    Trace: (read_trace, trace_from_array),
    Irradiance: (read_irradiance, irradiance_from_array),
}


def record_from(kind: type[Record], value: Any) -> Record:
    """Read a path or a DataFrame, either with options, an array, or a record's dumped fields."""
    read, from_array = _READERS[kind]
    if isinstance(value, Record):
        raise ValueError(f"expected {kind.__name__}, got {value!r}")
    if isinstance(value, str | os.PathLike) or (is_frame(value) and not is_bare(value)):
        return read(value)
    if not isinstance(value, Mapping):
        return from_array(value)
    if set(value) == {item.name for item in fields(kind)}:  # from model_dump() in Python mode
        return kind(**{**value, "origin": Origin(**value["origin"])})
    return _from_mapping(value, read)


def _from_mapping(value: Mapping[Any, Any], read: Callable[..., Record]) -> Record:
    options = {str(name): option for name, option in value.items()}
    if "array" in options:
        raise ValueError(
            "only the shape and hash of this array or DataFrame were recorded; pass the array itself again"
        )
    if "path" not in options:
        raise ValueError(f'expected {{"path": FILE, reader options...}}, got the keys {list(options)}')
    path, expected = options.pop("path"), options.pop("sha256", None)
    record = read(path, **options)
    if expected is not None and expected != record.origin.sha256:
        name = record.origin.path or "the DataFrame"
        raise ValueError(f"{name} has changed: its SHA-256 is {record.origin.sha256}, not {expected}")
    return record
