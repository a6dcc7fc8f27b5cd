"""One recording from those of a folder's files."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from pathlib import PurePosixPath

import numpy as np

from mec_gym.data.geometry.assemble import Recording
from mec_gym.data.geometry.tracks import Samples, number_names


def join(parts: list[tuple[str, Recording]], warnings: list[str]) -> Recording:
    """Devices without ids are named after their files. An id in several files is one device, if it can be."""
    first_name, first = parts[0]
    for name, part in parts:
        if part.times is not None and part.times.any_order:
            raise ValueError(
                f"{name}: the dates may have the day or the month first; pass day_first=true or day_first=false"
            )
        for (what, own), (_, expected) in zip(_manner(part), _manner(first), strict=True):
            if own != expected:
                raise ValueError(
                    f"{first_name} and {name} differ in {what}; read files of one kind at a time"
                )
    clash = _clashing_id(parts)
    if clash:
        warnings.append(f"{clash} at overlapping times, so each file's devices are its own")
    labels, devices = list[str](), []
    for name, part in parts:
        stem = str(PurePosixPath(name.removesuffix(".gz")))
        stem = stem if stem.rpartition(".")[2].isdigit() else stem.removesuffix(PurePosixPath(stem).suffix)
        own_names = part.samples.names
        if clash or not part.has_ids:
            own_names = [stem] if len(own_names) == 1 else [f"{stem}/{each}" for each in own_names]
        devices.append(part.samples.device + len(labels))
        labels += own_names
    names, renumbered = number_names(labels)
    every = [part.samples for _, part in parts]
    steps = [each.steps_s for each in every if each.steps_s is not None]
    time_s, xy, lines = (
        np.concatenate([getattr(each, name) for each in every]) for name in ("time_s", "xy", "lines")
    )
    shared_steps = np.concatenate(steps) if steps and not clash else None
    return replace(
        first, samples=Samples(names, renumbered[np.concatenate(devices)], time_s, xy, lines, shared_steps)
    )


def _manner(part: Recording) -> list[tuple[str, object]]:
    clock = part.times and (part.times.dated, part.times.zoned)
    return [
        ("format", part.format),
        ("the unit of position", part.unit),
        ("their dates or time zones", clock),
    ]


def _clashing_id(parts: list[tuple[str, Recording]]) -> str:
    spans = defaultdict(list)
    for name, part in parts:
        if not part.has_ids:
            continue
        samples = part.samples
        from_s, until_s = np.full(len(samples.names), np.inf), np.full(len(samples.names), -np.inf)
        np.minimum.at(from_s, samples.device, samples.time_s)
        np.maximum.at(until_s, samples.device, samples.time_s)
        for label, span in zip(samples.names, zip(from_s, until_s, strict=True), strict=True):
            spans[label].append((*span, name))
    for label, listed in spans.items():
        for earlier, later in pairwise(sorted(listed)):
            if later[0] < earlier[1]:
                return f"{earlier[2]} and {later[2]} both hold the id {label!r:.60}"
    return ""
