"""Types for config fields that take a path, a DataFrame, either with reader options, an array or a record."""

from functools import partial
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, SerializationInfo

from mec_gym.data.records import Irradiance, Record, Sites, Trace


def _validate(kind: type[Record], value: Any) -> Record | None:
    if value is None or isinstance(value, kind):
        return value
    # Imported late: cached kernels depend on all that a config imports at its top, and need no reader.
    from mec_gym.data.parameters import record_from

    return record_from(kind, value)


def _serialize(record: Record | None, info: SerializationInfo) -> Any:
    if record is None or not info.mode_is_json():
        return record
    origin = record.origin
    if origin.path is None:
        return {"array": origin.details.get("shape"), **origin.options, "sha256": origin.sha256}
    return {"path": origin.path, **origin.options, "sha256": origin.sha256}


_SERIALIZER = PlainSerializer(_serialize)

SitesSource = Annotated[Sites | None, PlainValidator(partial(_validate, Sites)), _SERIALIZER]
TraceSource = Annotated[Trace | None, PlainValidator(partial(_validate, Trace)), _SERIALIZER]
IrradianceSource = Annotated[Irradiance | None, PlainValidator(partial(_validate, Irradiance)), _SERIALIZER]
