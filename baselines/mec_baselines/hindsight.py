"""What bounds share. The world does not depend on actions, so an episode can be recorded and then optimised."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mec_gym.core.batch import Batch
from mec_gym.core.system import System

MAX_ENTRIES = 20_000_000  # observation entries in a recorded episode


class NoBoundError(ValueError):
    """The parameters are outside what the bound's proof covers."""


def worlds(system: System[Any], seed: int, steps: int) -> Iterator[Any]:
    """The world, of one member, at the start of each slot of a seed's episode, with every device idle.

    It is one world that changes: copy what you keep. Only what actions cannot change says anything of other policies.
    """
    if steps * system.layout.rows.size > MAX_ENTRIES:
        most = MAX_ENTRIES // system.layout.rows.size
        raise NoBoundError(
            f"a bound records the whole episode, which at this size can have {most:,} steps at most"
        )
    batch = Batch(system, 1)
    batch.reset(np.arange(1), [seed])
    step = system.stepper(batch.world)
    for _ in range(steps):
        yield batch.world
        batch.world.actions[:] = system.action_rows.idle
        step()
