"""SUMO's floating-car data (--fcd-output), as XML or as a table."""

import re
from array import array
from collections.abc import Sequence

import numpy as np

from mec_gym.data.files.text import TextFile, check_count
from mec_gym.data.formats.markup import XmlReader
from mec_gym.data.geometry.assemble import Recording
from mec_gym.data.geometry.tracks import Samples, number_names
from mec_gym.data.geometry.units import could_be_degrees
from mec_gym.data.tables.cells import labels, numbers, plain_number
from mec_gym.data.tables.clocks import named_time_columns
from mec_gym.data.tables.table import Table
from mec_gym.data.tables.times import read_times

_CLOCK = re.compile(r"(?:(\d{1,6}):)?(\d{1,6}):(\d\d):(\d\d(?:\.\d+)?)")  # from --human-readable-time
_GEO = re.compile(r'<fcd-output\.geo value="(?:true|1|yes|on)"')


class _FcdReader(XmlReader):
    def __init__(self, file: TextFile) -> None:
        super().__init__(file)
        self.devices: dict[tuple[str, str], int] = {}
        self.steps_s = array("d")
        self.numbers = array("d")  # time, x, y of each sample
        self.indices = array("q")  # device, line of each sample
        self.containers = False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "vehicle" or name == "person":
            self._add(name, attributes)
        elif name == "timestep":
            self.steps_s.append(_seconds(attributes.get("time"), self.line))
            check_count(len(self.steps_s))
        elif name == "container":
            self.containers = True
        elif len(self.path) in (2, 3) and ("x" in attributes or "time" in attributes):
            raise ValueError(f"line {self.line}: <{name:.40}> is not a timestep, a vehicle or a person")

    def _add(self, kind: str, attributes: dict[str, str]) -> None:
        line = self.line
        if self.path[1:2] != ["timestep"]:
            raise ValueError(f"line {line}: a {kind} stands outside any timestep")
        name = attributes.get("id", "").strip()
        if not name:
            raise ValueError(f"line {line}: the {kind} has no id")
        x, y = plain_number(attributes.get("x"), "x", line), plain_number(attributes.get("y"), "y", line)
        self.numbers.extend((self.steps_s[-1], x, y))
        self.indices.extend((self.devices.setdefault((kind, name), len(self.devices)), line))
        check_count(len(self.indices) // 2)


def recording_from_fcd(file: TextFile) -> Recording:
    """Vehicles and persons; one that is missing from some timesteps is away for those."""
    reader = _FcdReader(file)
    reader.read()
    if not reader.devices:
        raise ValueError("no timestep holds a vehicle or a person")
    if reader.containers:
        file.warnings.append("containers were left out; only vehicles and persons are devices")
    values = np.frombuffer(reader.numbers).reshape(-1, 3)
    device, lines = np.frombuffer(reader.indices, dtype=np.int64).reshape(-1, 2).T
    names = distinct_names(list(reader.devices))
    samples = Samples(names, device, values[:, 0], values[:, 1:], lines, np.frombuffer(reader.steps_s))
    file.columns.update(id="id", time="time", x="x", y="y")
    file.units["time"] = "s"
    return Recording("sumo-fcd-xml", samples, _stated_unit(file, samples))


def is_sumo_table(table: Table) -> bool:
    """Whether the columns are those of floating-car data."""
    prefixed = any(heading.key == "timesteptime" for heading in table.headings)
    plain = {"time", "id", "x", "y", "angle", "lane"} <= {heading.text for heading in table.headings}
    return (prefixed or plain) and "time" in named_time_columns(table)


def recording_from_sumo_table(table: Table, axes: dict[str, int]) -> Recording:
    """A row holds a vehicle, a person, both, or just an empty timestep."""
    columns, clock = table.column("id") | axes, named_time_columns(table)
    if "id" not in columns:
        raise ValueError("found no column vehicle_id or person_id; name the column of ids with id=")
    groups = [("id", "x", "y")]
    persons = {role: column for role in ("person_id", "person_x", "person_y") if (column := table.find(role))}
    if len(persons) == 3 and persons["person_x"] != columns["x"]:
        groups.append(("person_id", "person_x", "person_y"))
        columns |= persons
    keys = [heading.key.removeprefix("vehicle") for heading in table.headings]
    if len(groups) == 1 and "lane" in keys and "edge" in keys:
        columns |= {"lane": keys.index("lane"), "edge": keys.index("edge")}
    cells = table.read(clock | columns)
    mark = table.decimal([cells["x"], cells["y"], cells["time"]])
    time_s = read_times(table, clock, cells, mark).seconds
    table.file.units["time"] = table.file.options.time_unit or "s"
    # In the vehicles' own columns, a person is on an edge and in no lane.
    walks = (cells["lane"].text == "") & (cells["edge"].text != "") if "lane" in cells else np.False_
    sorts = [("vehicle", groups[0], ~walks), ("person", groups[-1], walks | (len(groups) > 1))]
    names: list[tuple[str, str]] = []
    parts = []
    for kind, roles, wanted in sorts:
        filled = wanted & np.any([cells[role].text != "" for role in roles], axis=0)
        ids, x, y = (cells[role].only(filled) for role in roles)
        distinct, device = number_names(labels(ids))
        xy = np.column_stack([numbers(x, mark), numbers(y, mark)])
        parts.append((device + len(names), time_s[filled], xy, ids.lines))
        names += [(kind, name) for name in distinct]
    if not names:
        raise ValueError("no timestep holds a vehicle or a person")
    device, sample_s, xy, lines = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    return Recording(
        "sumo-fcd-csv", Samples(distinct_names(names), device, sample_s, xy, lines, time_s), None
    )


def distinct_names(devices: Sequence[tuple[str, str]]) -> list[str]:
    """Ids for (kind, id) pairs: SUMO lets a person share a vehicle's id."""
    taken = {name for _, name in devices}
    vehicles = {name for kind, name in devices if kind == "vehicle"}
    names = []
    for kind, name in devices:
        if kind == "person" and name in vehicles:
            while name in taken:
                name = f"person {name}"
            taken.add(name)
        names.append(name)
    return names


def _stated_unit(file: TextFile, samples: Samples) -> str | None:
    """SUMO lists its options in a comment, but writes metres anyway if the network has no projection."""
    span = np.ptp(samples.xy, axis=0).max()
    coarse = (samples.xy.round(2) == samples.xy).all()  # its default precision: in degrees, a kilometre
    if _GEO.search(file.head):
        return "degrees" if span < (0.5 if coarse else 5) and could_be_degrees(samples.xy).all() else None
    return "metres" if coarse and (span >= 0.1 or "<fcd-output value=" in file.head) else None


def _seconds(text: str | None, line: int) -> float:
    if text is not None and (clock := _CLOCK.fullmatch(text)):
        return ((int(clock[1] or 0) * 24 + int(clock[2])) * 60 + int(clock[3])) * 60 + float(clock[4])
    return plain_number(text, "time", line)
