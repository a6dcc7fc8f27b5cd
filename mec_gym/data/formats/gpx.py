"""GPX 1.0 and 1.1."""

from array import array
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from mec_gym.data.files.text import TextFile, check_count
from mec_gym.data.formats.markup import XmlReader
from mec_gym.data.geometry.assemble import Recording, assemble_still
from mec_gym.data.geometry.tracks import Samples
from mec_gym.data.geometry.units import settle_units
from mec_gym.data.records import Floats, Ints, Trace
from mec_gym.data.tables.cells import TEXT, Cells, plain_number
from mec_gym.data.tables.dates import read_dates

_LONGEST_TEXT = 1000


@dataclass
class _Points:
    """Track points or waypoints; each belongs to one of `names`."""

    names: list[str] = field(default_factory=list)
    times: list[str] = field(default_factory=list)
    numbers: "array[float]" = field(default_factory=lambda: array("d"))

    def columns(self) -> tuple[list[str], Ints, Floats, Ints]:
        """The distinct names of those with points, and each point's owner, position and line."""
        numbers = np.frombuffer(self.numbers).reshape(-1, 4)
        used, owner = np.unique(numbers[:, 0].astype(np.int64), return_inverse=True)
        names = [self.names[k] or str(k) for k in used]
        if max(Counter(names).values()) > 1:
            names = [f"{name} ({k})" for name, k in zip(names, used, strict=True)]
        return names, owner, numbers[:, 1:3], numbers[:, 3].astype(np.int64)


class _GpxReader(XmlReader):
    def __init__(self, file: TextFile) -> None:
        super().__init__(file)
        self.tracks, self.waypoints = _Points(), _Points()
        self.text = ""
        self.parser.CharacterDataHandler = self._add_text

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self.text = ""
        if name in ("trk", "wpt") and len(self.path) == 2:
            names = (self.tracks if name == "trk" else self.waypoints).names
            names.append("")
            check_count(len(names))
            if name == "wpt":
                self._add_point(self.waypoints, attributes)
        elif name == "trkpt":
            if self.path[1:2] != ["trk"]:
                raise ValueError(f"line {self.line}: a track point stands outside any track")
            self._add_point(self.tracks, attributes)

    def end(self, name: str) -> None:
        if name == "time" and self.path[-1:] == ["trkpt"]:
            self.tracks.times[-1] = self.text.strip()
        elif name == "name" and self.path[1:] in (["trk"], ["wpt"]):
            (self.tracks if self.path[1] == "trk" else self.waypoints).names[-1] = self.text.strip()

    def _add_text(self, text: str) -> None:
        self.text = (self.text + text).lstrip()[:_LONGEST_TEXT]

    def _add_point(self, points: _Points, attributes: dict[str, str]) -> None:
        lon, lat = (plain_number(attributes.get(name), name, self.line) for name in ("lon", "lat"))
        points.numbers.extend((len(points.names) - 1, lon, lat, self.line))
        points.times.append("")
        check_count(len(points.times))


def trace_from_gpx(file: TextFile) -> Recording | Trace:
    """Each track is a device. Without tracks, each waypoint is a device that stands still."""
    reader = _GpxReader(file)
    reader.read()
    file.columns.update(id="name", longitude="lon", latitude="lat")
    if reader.tracks.times:
        return _moving(file, reader.tracks)
    if not reader.waypoints.times:
        raise ValueError("the GPX file has no track points or waypoints (a route has no times to replay)")
    names, _, xy, lines = reader.waypoints.columns()
    xy, degrees = settle_units(file, xy, lines, "degrees")
    return assemble_still(file, "gpx", names, xy, lines, degrees)


def _moving(file: TextFile, points: _Points) -> Recording:
    names, device, xy, lines = points.columns()
    text = np.array(points.times, TEXT)
    timed = text != ""
    untimed_track = ~np.isin(device, device[timed])
    if untimed_track.any():
        raise ValueError(
            f"line {lines[untimed_track.argmax()]}: the track point has no <time>, nor has its track"
        )
    if not timed.all():
        file.warnings.append(
            f"track points without a time were left out: {(~timed).sum()}, the first on line {lines[timed.argmin()]}"
        )
    times = read_dates(Cells("time", text[timed], lines[timed]), file.options.day_first)
    file.columns["time"], file.units["time"] = "time", "date and time"
    samples = Samples(names, device[timed], times.seconds, xy[timed], lines[timed])
    # Loggers give every file's track the same name, and round to whole seconds, so two fixes often share one.
    return Recording("gpx", samples, "degrees", times, has_ids=False, average=True)
