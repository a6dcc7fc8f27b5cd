"""Types for config fields that take a file, a file with reader options, an array or a record."""

import os
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, SerializationInfo

from mec_gym.data.arrays import irradiance_from_array, sites_from_array, trace_from_array
from mec_gym.data.readers import read_irradiance, read_sites, read_trace
from mec_gym.data.records import Irradiance, Origin, Record, Sites, Trace


def _validator(
    kind: type[Record], read: Callable[..., Record], from_array: Callable[[Any], Record]
) -> PlainValidator:
    def validate(value: Any) -> Record | None:
        if value is None or isinstance(value, kind):
            return value
        if isinstance(value, Record):
            raise ValueError(f"expected {kind.__name__}, got {value!r}")
        if isinstance(value, str | os.PathLike):
            return read(value)
        if not isinstance(value, Mapping):
            return from_array(value)
        if set(value) == {item.name for item in fields(kind)}:  # from model_dump() in Python mode
            return kind(**{**value, "origin": Origin(**value["origin"])})
        return _from_mapping(value, read)

    return PlainValidator(validate)


def _from_mapping(value: Mapping[Any, Any], read: Callable[..., Record]) -> Record:
    options = {str(name): option for name, option in value.items()}
    if "array" in options:
        raise ValueError("only the shape and hash of this array were recorded; pass the array itself again")
    if "path" not in options:
        raise ValueError(f'expected {{"path": FILE, reader options...}}, got the keys {list(options)}')
    path, expected = options.pop("path"), options.pop("sha256", None)
    record = read(path, **options)
    if expected is not None and expected != record.origin.sha256:
        raise ValueError(f"{path} has changed: its SHA-256 is {record.origin.sha256}, not {expected}")
    return record


def _serialize(record: Record | None, info: SerializationInfo) -> Any:
    if record is None or not info.mode_is_json():
        return record
    origin = record.origin
    if origin.path is None:
        return {"array": origin.details.get("shape"), "sha256": origin.sha256}
    return {"path": origin.path, **origin.options, "sha256": origin.sha256}


_SERIALIZER = PlainSerializer(_serialize)

SitesSource = Annotated[Sites | None, _validator(Sites, read_sites, sites_from_array), _SERIALIZER]
TraceSource = Annotated[Trace | None, _validator(Trace, read_trace, trace_from_array), _SERIALIZER]
IrradianceSource = Annotated[
    Irradiance | None, _validator(Irradiance, read_irradiance, irradiance_from_array), _SERIALIZER
]
