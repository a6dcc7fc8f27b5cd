"""Reader options: each settles something that a file may leave open."""

import difflib
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

Column = Annotated[str, Field(min_length=1)] | Annotated[int, Field(ge=1)] | None
COLUMN_ROLES = ("id", "x", "y", "latitude", "longitude", "time", "date", "ghi")

_TEXT = ("encoding", "delimiter", "decimal")
_PLACE = ("id", "x", "y", "latitude", "longitude", "units")
_CLOCK = ("time", "date", "time_unit", "day_first")
_NAMES = {
    "sites": (*_PLACE, *_TEXT),
    "trace": (*_PLACE, *_CLOCK, "duplicates", "format", *_TEXT),
    "irradiance": ("ghi", "ghi_unit", *_CLOCK, "missing", *_TEXT),
}
KINDS = tuple(_NAMES)


class Options(BaseModel):
    """A column is given by its name, or by its number counted from 1."""

    model_config = ConfigDict(frozen=True, strict=True)

    id: Column = None
    x: Column = None
    y: Column = None
    latitude: Column = None
    longitude: Column = None
    time: Column = None
    date: Column = None
    ghi: Column = None
    units: Literal["metres", "kilometres", "feet", "degrees"] | None = None
    time_unit: Literal["ns", "us", "ms", "s", "min", "h", "d"] | None = None
    ghi_unit: Literal["W/m2", "kW/m2", "Wh/m2", "kWh/m2", "J/m2", "kJ/m2", "MJ/m2"] | None = None
    day_first: bool | None = None
    duplicates: Literal["mean"] | None = None
    missing: Literal["skip"] | None = None
    format: Literal["csv", "ns-2", "bonnmotion"] | None = None
    encoding: str | None = None
    delimiter: Annotated[str, Field(pattern=r'^[^\w"\r\n]$')] | None = None
    decimal: Literal[".", ","] | None = None

    @field_validator("units", mode="before")
    @classmethod
    def _other_spellings(cls, value: object) -> object:
        spellings = {"meters": "metres", "m": "metres", "kilometers": "kilometres", "km": "kilometres"}
        return spellings.get(value, value) if isinstance(value, str) else value


def parse_options(kind: str | None, given: Mapping[str, Any]) -> Options:
    """Check options against those that apply to a kind of file, or to any kind."""
    names = _NAMES[kind] if kind else tuple(Options.model_fields)
    for name in given:
        if name not in names:
            near = difflib.get_close_matches(name, names, n=1)
            advice = f"did you mean {near[0]!r}?" if near else f"the options are {', '.join(names)}"
            raise ValueError(f"{name!r} is not an option for reading {kind or 'a file'}; {advice}")
    try:
        return Options(**given)
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0])
        allowed = "give a column's name, or its number from 1" if name in COLUMN_ROLES else first["msg"]
        allowed = "give one character that separates columns" if name == "delimiter" else allowed
        raise ValueError(f"option {name}={given[name]!r}: {allowed}") from None
