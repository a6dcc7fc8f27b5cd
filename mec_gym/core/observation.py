"""Observations: physical values to about ±3 in float32, and back.

A system lists its fields and their scales; its kernel writes the physical values, in that order, into a raw row.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mec_gym.core.jit import Array, kernel
from mec_gym.core.logarithm import log, whole_vectors
from mec_gym.core.rows import RowBox, Rows

_TAKES_LOG, _STRETCH, _SHIFT, _OUTER, _LOW, _HIGH = range(6)  # the fields of Scale


class Scale(NamedTuple):
    """How a physical x becomes an entry: stretch · x + shift, or its logarithm, times `outer`, then clipped."""

    takes_log: bool
    stretch: float
    shift: float
    outer: float
    low: float
    high: float


def linear(centre: float, unit: float, low: float = -10.0, high: float = 10.0) -> Scale:
    """(x - centre) / unit."""
    return Scale(False, 1.0, -centre, 1 / (unit or 1.0), low, high)


def logarithmic(centre: float, unit: float = 1.0, bound: float = 12.0) -> Scale:
    """ln(x / centre) / unit, within ±bound. The lower bound stands for 0."""
    return Scale(True, 1 / centre, 0.0, 1 / unit, -bound, bound)


def log1p(centre: float, unit: float = 1.0, bound: float = 32.0) -> Scale:
    """ln(1 + x / centre) / unit, for quantities that are often exactly 0."""
    return Scale(True, 1 / centre, 1.0, 1 / unit, 0.0, bound)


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
def squash(columns: Array, raw: Array, observations: Array) -> None:
    """Written without branches, and with each of Scale's fields as a row of `columns`, so that it vectorises."""
    for i in range(len(raw)):
        for first, count in whole_vectors(raw.shape[1]):
            for k in range(count):
                j = np.uint64(first + k)
                inner = raw[i, j] * columns[_STRETCH, j] + columns[_SHIFT, j]
                logarithm = log(max(inner, 1e-300))
                entry = (logarithm if columns[_TAKES_LOG, j] else inner) * columns[_OUTER, j]
                observations[i, j] = min(max(entry, columns[_LOW, j]), columns[_HIGH, j])


@kernel
def _unsquash(columns: Array, observations: Array) -> Array:
    raw = np.empty(observations.shape)
    for i, j in np.ndindex(raw.shape):
        inner = (
            min(max(np.float64(observations[i, j]), columns[_LOW, j]), columns[_HIGH, j]) / columns[_OUTER, j]
        )
        if columns[_TAKES_LOG, j]:
            inner = (
                math.exp(inner) if observations[i, j] > np.float32(columns[_LOW, j]) else columns[_SHIFT, j]
            )
        raw[i, j] = (inner - columns[_SHIFT, j]) / columns[_STRETCH, j]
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
        self.columns = np.vstack([*[_scales(self._row)] * num_devices, _scales(self._shared)]).T.copy()

    def space(self) -> RowBox:
        low, high = self.columns[[_LOW, _HIGH]].astype(np.float32)
        return RowBox(self.rows, low, high)

    @cached_property
    def device_entries(self) -> Array:
        """Where in an observation each device's view is, (devices, size): its own row, then the shared values."""
        rows = self.rows
        own = np.arange(self._shared_at).reshape(rows.num_devices, rows.width)
        return np.hstack([own, np.tile(np.arange(own.size, rows.size), (rows.num_devices, 1))])

    def device_space(self) -> RowBox:
        """The space of one device's view."""
        low, high = self.columns[[_LOW, _HIGH]][:, self.device_entries[0]].astype(np.float32)
        return RowBox(replace(self.rows, num_devices=1), low, high)

    def neutral_row(self) -> Array:
        """The physical values of a device that is observed as all zeros."""
        row: Array = (self.columns[_TAKES_LOG] - self.columns[_SHIFT]) / self.columns[_STRETCH]
        return row[: self.rows.width].copy()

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


def _scales(places: list[tuple[Field, slice]]) -> Array:
    """One Scale per entry."""
    scales = np.array([field.scale for field, _ in places], float).reshape(-1, len(Scale._fields))
    return np.repeat(scales, np.array([place.stop - place.start for _, place in places], int), axis=0)
