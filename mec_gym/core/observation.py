"""Observations: physical values to about ±3 in float32, and back.

A system lists its fields and their scales; its kernel writes the physical values, in that order, into a raw row.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mec_gym.core.jit import Array, Records, kernel, record
from mec_gym.core.rows import RowBox, Rows

_LINEAR, _LOG, _LOG1P = range(3)
_COLUMN = record(kind="i8", centre="f8", unit="f8", low="f8", high="f8")


class Scale(NamedTuple):
    """How one physical value becomes an observation entry. Entries are clipped to [low, high]."""

    kind: int
    centre: float
    unit: float
    low: float
    high: float


def linear(centre: float, unit: float, low: float = -10.0, high: float = 10.0) -> Scale:
    """(x - centre) / unit."""
    return Scale(_LINEAR, centre, unit or 1.0, low, high)


def logarithmic(centre: float, unit: float = 1.0, bound: float = 12.0) -> Scale:
    """ln(x / centre) / unit, within ±bound. The lower bound stands for 0."""
    return Scale(_LOG, centre, unit, -bound, bound)


def log1p(centre: float, unit: float = 1.0, bound: float = 32.0) -> Scale:
    """ln(1 + x / centre) / unit, for quantities that are often exactly 0."""
    return Scale(_LOG1P, centre, unit, 0.0, bound)


@dataclass(frozen=True)
class Field:
    """A named value, or block of values. A `flag` is read back as bool."""

    name: str
    scale: Scale
    shape: tuple[int, ...] = ()
    flag: bool = False


def flag(name: str) -> Field:
    return Field(name, linear(0.0, 1.0, 0.0, 1.0), flag=True)


@kernel
def squash(columns: Records, raw: Array, observations: Array) -> None:
    for i in range(len(raw)):
        for j in range(len(columns)):
            column, value = columns[j], raw[i, j]
            if column.kind == _LINEAR:
                value -= column.centre
            elif column.kind == _LOG:
                value = math.log(value / column.centre) if value > 0.0 else -math.inf
            else:
                value = math.log(1.0 + value / column.centre)
            observations[i, j] = min(max(value / column.unit, column.low), column.high)


@kernel
def _unsquash(columns: Records, observations: Array) -> Array:
    raw = np.empty(observations.shape)
    for i in range(len(raw)):
        for j in range(len(columns)):
            column = columns[j]
            entry = min(max(np.float64(observations[i, j]), column.low), column.high)
            if column.kind == _LINEAR:
                raw[i, j] = entry * column.unit + column.centre
            elif column.kind == _LOG:
                raw[i, j] = column.centre * math.exp(entry * column.unit) if entry > column.low else 0.0
            else:
                raw[i, j] = column.centre * math.expm1(entry * column.unit)
    return raw


def _places(fields: Sequence[Field]) -> tuple[list[tuple[Field, slice]], int]:
    places, at = [], 0
    for field in fields:
        size = math.prod(field.shape)
        places.append((field, slice(at, at + size)))
        at += size
    return places, at


class Layout:
    """Each device's `device` fields and `link` fields (one value per link), then the `shared` fields."""

    def __init__(
        self,
        num_devices: int,
        device: Sequence[Field],
        num_links: int = 0,
        link: Sequence[Field] = (),
        shared: Sequence[Field] = (),
    ) -> None:
        self._row, _ = _places([*device, *(replace(field, shape=(num_links,)) for field in link)])
        self._shared, shared_size = _places(shared)
        active = next((place.start for field, place in self._row if field.name == "active"), None)
        self.rows = Rows(num_devices, _places(device)[1], num_links, len(link), shared_size, active)
        self._shared_at = num_devices * self.rows.width
        self.columns = np.concatenate([np.tile(_columns(self._row), num_devices), _columns(self._shared)])
        self.columns = self.columns.astype(_COLUMN)

    def space(self) -> RowBox:
        return RowBox(
            self.rows, self.columns["low"].astype(np.float32), self.columns["high"].astype(np.float32)
        )

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Each entry as it is indexed in the state: `gain[3,1]` is device 3 and server 1."""
        rows = [((device,), field) for device in range(self.rows.num_devices) for field, _ in self._row]
        indexed = [
            (field.name, (*prefix, *index))
            for prefix, field in [*rows, *(((), field) for field, _ in self._shared)]
            for index in np.ndindex(field.shape)
        ]
        return tuple(f"{name}[{','.join(map(str, index))}]" if index else name for name, index in indexed)

    def split(self, raw: Array) -> dict[str, Array]:
        """A batch of raw rows as fresh, contiguous arrays by field."""
        batch = (len(raw), self.rows.num_devices)
        rows, shared = raw[:, : self._shared_at].reshape(*batch, -1), raw[:, self._shared_at :]
        fields = {}
        for source, shape, places in (rows, batch, self._row), (shared, batch[:1], self._shared):
            for field, place in places:
                block = source[..., place].reshape(shape + field.shape)
                fields[field.name] = block > 0.5 if field.flag else block.copy()
        return fields

    def read(self, observations: Array) -> dict[str, Array]:
        """A float32 batch of observations as physical values by field."""
        return self.split(_unsquash(self.columns, observations))


def _columns(places: list[tuple[Field, slice]]) -> Records:
    scales = np.array([tuple(field.scale) for field, _ in places], _COLUMN)
    return np.repeat(scales, np.array([place.stop - place.start for _, place in places], dtype=int))
