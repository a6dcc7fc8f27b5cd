"""ns-2 files from SUMO's traceExporter, which lists where each car is at each step as if it were a destination."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mec_gym.data.files.text import TextFile
from mec_gym.data.geometry.assemble import Recording
from mec_gym.data.geometry.tracks import Samples
from mec_gym.data.geometry.units import could_be_degrees, speeds_mps


class Command(NamedTuple):
    """One `setdest`, or a timed `set X_` or `set Y_`."""

    time_s: float
    line: int
    x: float | None
    y: float | None
    speed: float | None
    """None for a jump, which sets x or y."""


def exported(
    file: TextFile, starts: Mapping[str, Mapping[str, float]], commands: Mapping[str, Sequence[Command]]
) -> Recording | None:
    """The cars' positions, if the file is the exporter's: each node's first move is to its own start."""
    asked = file.options.format == "sumo-ns-2"
    only_moves = bool(commands) and all(each.speed is not None for own in commands.values() for each in own)
    if asked and not only_moves:
        raise ValueError("this is not from SUMO's exporter, which times only setdest; leave out format=")
    if file.options.format == "ns-2" or not only_moves:
        return None
    tracks = {node: sorted(own, key=lambda command: command.time_s) for node, own in commands.items()}
    begins = {node: (own[0].x, own[0].y) for node, own in tracks.items()}
    if not asked and begins != {node: (start.get("X"), start.get("Y")) for node, start in starts.items()}:
        return None
    rows = np.array([command for own in tracks.values() for command in own])
    device = np.repeat(np.arange(len(tracks)), [len(own) for own in tracks.values()])
    samples = Samples(list(tracks), device, rows[:, 0], rows[:, 2:4], rows[:, 1].astype(np.int64), rows[:, 0])
    steps_s = np.diff(samples.time_s)[np.diff(device) == 0]
    unit = _unit_of_speeds(samples, rows[1:, 4])
    regular = steps_s.size > 0 and steps_s.min() > 0 and np.isclose(steps_s, steps_s.min()).mean() > 0.8
    if not (asked or (regular and (unit or not rows[:, 4].any()))):  # old versions write no speeds
        if steps_s.size:
            file.warnings.append(
                "every node's first move is to its own start, as SUMO's exporter writes; if that made the "
                'file, pass format="sumo-ns-2" so that cars enter and leave, and otherwise format="ns-2"'
            )
        return None
    samples.steps_s = samples.time_s if regular else None
    return Recording("sumo-ns-2", samples, unit)


def _unit_of_speeds(samples: Samples, stated_mps: np.ndarray) -> str | None:
    """The unit in which the cars move about as fast as the file says."""
    for unit in ("metres", "degrees")[: 1 + could_be_degrees(samples.xy).all()]:
        found_mps = speeds_mps(samples, unit == "degrees")
        moves = (found_mps > 0) & (stated_mps > 0)
        if moves.any() and abs(np.median(np.log(found_mps[moves]) - np.log(stated_mps[moves]))) < np.log(2):
            return unit
    return None
