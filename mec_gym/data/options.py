"""Reader options: each settles something that a file may leave open."""

import difflib
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

Column = Annotated[str, Field(min_length=1)] | Annotated[int, Field(ge=1)] | None
COLUMN_ROLES = ("id", "x", "y", "latitude", "longitude", "time", "date", "ghi")

_TEXT = ("missing", "sheet", "encoding", "delimiter", "decimal")
_PLACE = ("id", "x", "y", "latitude", "longitude", "units", "region")
_CLOCK = ("time", "date", "time_unit", "day_first", "time_span", "format")
_NAMES = {
    "sites": (*_PLACE, *_TEXT),
    "trace": (*_PLACE, *_CLOCK, "frame_rate", "max_gap_s", "duplicates", *_TEXT),
    "irradiance": ("ghi", "ghi_unit", *_CLOCK, *_TEXT),
}
_FORMATS = {
    "trace": ("csv", "ns-2", "sumo-ns-2", "bonnmotion", "t-drive", "cabspotting", "geolife", "rome", "porto"),
    "irradiance": ("csv", "surfrad"),
}
_ALLOWED = {
    **dict.fromkeys(COLUMN_ROLES, "give a column's name, or its number from 1"),
    "sheet": "give a sheet's name, or its number from 1",
    "delimiter": "give one character that separates columns",
    "region": 'give {"latitude": [south, north], "longitude": [west, east]}, or {"x": [...], "y": [...]} in '
    "metres, each rising",
    "time_span": "give [from, until], each as seconds from the start, a date and time, or null",
}
KINDS = tuple(_NAMES)


Finite = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[float, Field(ge=1e-6, le=1e12)]
Range = tuple[Finite, Finite] | None


class Region(BaseModel):
    """A box in degrees or in metres."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    latitude: Range = None
    longitude: Range = None
    x: Range = None
    y: Range = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = {name: ends for name, ends in self if ends is not None}
        if set(given) not in ({"latitude", "longitude"}, {"x", "y"}) or any(
            a >= b for a, b in given.values()
        ):
            raise ValueError("not a box")
        return self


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
    ghi_unit: (
        Literal[
            "W/m2", "kW/m2", "Wh/m2", "kWh/m2", "J/m2", "kJ/m2", "MJ/m2", "J/cm2", "kWh/m2/day", "MJ/m2/day"
        ]
        | None
    ) = None
    frame_rate: Positive | None = None
    region: Region | None = None
    time_span: tuple[Finite | str | None, Finite | str | None] | None = None
    max_gap_s: Positive | None = None
    day_first: bool | None = None
    duplicates: Literal["mean"] | None = None
    missing: Literal["skip"] | None = None
    format: str | None = None
    sheet: Column = None
    encoding: str | None = None
    delimiter: Annotated[str, Field(pattern=r'^[^\w"\r\n]$')] | None = None
    decimal: Literal[".", ","] | None = None

    @field_validator("units", mode="before")
    @classmethod
    def _other_spellings(cls, value: object) -> object:
        spellings = {"meters": "metres", "m": "metres", "kilometers": "kilometres", "km": "kilometres"}
        return spellings.get(value, value) if isinstance(value, str) else value

    @field_validator("time_span", mode="before")
    @classmethod
    def _as_pair(cls, value: object) -> object:
        if not isinstance(value, list | tuple):
            return value
        return tuple(end.isoformat() if isinstance(end, date) else end for end in value)


def parse_options(kind: str | None, given: Mapping[str, Any]) -> Options:
    """Check options against those that apply to a kind of file, or to any kind."""
    names = _NAMES[kind] if kind else tuple(Options.model_fields)
    for name in given:
        if name not in names:
            near = difflib.get_close_matches(name, names, n=1)
            advice = f"did you mean {near[0]!r}?" if near else f"the options are {', '.join(names)}"
            raise ValueError(f"{name!r} is not an option for reading {kind or 'a file'}; {advice}")
    formats = _FORMATS.get(kind or "") or tuple(dict.fromkeys(sum(_FORMATS.values(), ())))
    if given.get("format") not in (None, *formats):
        raise ValueError(
            f"option format={given['format']!r}: give one of {', '.join(formats)}, or leave it out"
        )
    try:
        return Options(**given)
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0])
        raise ValueError(f"option {name}={given[name]!r}: {_ALLOWED.get(name, first['msg'])}") from None
