"""The structure behind a flat observation or action: one row per device, then shared values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from mec_gym.core.jit import Array, indices, kernel


@dataclass(frozen=True)
class Rows:
    """A device's row holds `scalars` values, then `link_fields` runs of one value per link.

    A link is a server or a subcarrier. `active` is the place in a row of the device's active flag, if any.
    `idle` is the action entry that does nothing.
    """

    num_devices: int
    scalars: int
    num_links: int = 0
    link_fields: int = 0
    shared: int = 0
    active: int | None = None
    idle: float = -1.0

    @property
    def width(self) -> int:
        return self.scalars + self.link_fields * self.num_links

    @property
    def size(self) -> int:
        return self.num_devices * self.width + self.shared


class RowBox(Box):
    """A flat float32 Box that remembers its rows, so that a network can be shared across them."""

    def __init__(self, rows: Rows, low: Any = -1.0, high: Any = 1.0) -> None:
        super().__init__(low, high, (rows.size,), np.float32)
        self.rows = rows


@kernel
def clipped(action: float) -> float:
    return min(max(action, -1.0), 1.0)


@kernel
def to_unit(action: float) -> float:
    """The u in [0, 1] that an action entry stands for."""
    return (clipped(action) + 1.0) / 2.0


@kernel
def from_unit(share: float) -> float:
    return clipped(2.0 * share - 1.0)


@kernel
def take_choices(given: Array, count: int, choices: Array) -> bool:
    """Copy `given` into `choices`, and say whether all were whole numbers below `count`."""
    valid = True
    for i, u in indices(given.shape):
        within = 0.0 <= given[i, u] < count
        choices[i, u] = int(given[i, u]) if within else 0
        valid &= within and choices[i, u] == given[i, u]
    return valid


@kernel
def all_finite(values: Array) -> bool:
    finite = True
    for value in values.flat:
        finite &= value - value == 0.0
    return finite
