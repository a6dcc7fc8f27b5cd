"""Movements that simulators script: ns-2 and BonnMotion. Nodes stay put after their last move."""

import math
import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mec_gym.data.geometry.assemble import assemble_still
from mec_gym.data.geometry.tracks import Samples, moving_trace, sort_samples
from mec_gym.data.geometry.units import settle_units
from mec_gym.data.limits import LARGEST_NUMBER
from mec_gym.data.records import Trace
from mec_gym.data.tables.cells import plain_number
from mec_gym.data.tables.text import TextFile, check_count

INSTANT_S = 1e-6
"""How long a jump takes; moments closer than this are the same."""
_NS2_LINE = re.compile(
    r"""(?:\$ns_? at (?P<time>\S+) ["{] ?)?\\?\$node_?\( ?(?P<node>[^()\s]+) ?\) """
    r"""(?:set (?P<axis>[XYZ])_ (?P<value>[^\s";}]+)|setdest (?P<x>\S+) (?P<y>\S+) (?P<speed>[^\s";}]+))"""
    r"""(?(time) ?["}]) ?;?(?: ?#.*)?""",
    re.IGNORECASE,
)
_NS2_OTHER = re.compile(r"#|.*\$god_|set god_|.*\$node_?\(\w+\) (?:start|stop|reset|random-motion)\b")
_BONNMOTION_LINE = re.compile(r"[-+.\deE \t]+")


class Waypoint(NamedTuple):
    time_s: float
    x: float
    y: float
    line: int


class _Command(NamedTuple):
    time_s: float
    line: int
    x: float | None
    y: float | None
    speed: float | None
    """None for a jump, which sets x or y."""


def is_ns2(file: TextFile) -> bool:
    """Whether the file holds ns-2 commands."""
    return re.search(r"(?i)\$(?:node_?\(|god_ )", file.head) is not None


def is_bonnmotion(file: TextFile) -> bool:
    """Whether the file's first node is triples of numbers, several or starting at time 0."""
    if re.match(r"\s*#3D\b", file.head):
        return True
    rows = [line.split() for line in file.head.split("\n")[:200] if _BONNMOTION_LINE.fullmatch(line)]
    rows = [row for row in rows if row]
    first_line = next((line for line in file.head.split("\n") if line.strip()[:1] not in ("", "#")), "")
    if not rows or not _BONNMOTION_LINE.fullmatch(first_line):
        return False
    if ".movements" in file.path.name.lower() or len(rows[0]) > 12:
        return True
    if {len(row) for row in rows} == {3}:
        return all(row[0] in ("0", "0.0") for row in rows) and "#" not in file.head
    return len(rows[0]) % 3 == 0 and not re.search(r"(?im)^#.*\b(x|lat|latitude)\b", file.head)


def trace_from_ns2(file: TextFile) -> Trace:
    """Replay `set X_`, `set Y_` and `setdest` as ns-2 does: a new command ends the move under way."""
    starts: defaultdict[str, dict[str, float]] = defaultdict(dict)
    commands: defaultdict[str, list[_Command]] = defaultdict(list)
    first_line: dict[str, int] = {}
    count = 0
    for line, text in enumerate(file.lines(), 1):
        text = " ".join(text.split())
        match = _NS2_LINE.fullmatch(text)
        if match is None:
            if text and not _NS2_OTHER.match(text):
                raise ValueError(
                    f"line {line} is not an ns-2 movement (set X_, set Y_ or setdest): {text!r:.80}"
                )
            continue
        check_count(count := count + 1)
        first_line.setdefault(match["node"], line)
        if match["axis"] and not match["time"]:
            starts[match["node"]][match["axis"].upper()] = plain_number(match["value"], "the position", line)
        elif (match["axis"] or "").upper() != "Z":
            commands[match["node"]].append(_command(match, line))
    paths = {node: _replay(node, starts[node], commands[node], line) for node, line in first_line.items()}
    every = [command for listed in commands.values() for command in listed]
    last_s = max((command.time_s for command in every), default=0.0)
    file.details.update(moves=sum(command.speed is not None for command in every), last_command_s=last_s)
    file.columns.update(id="$node_", time="at", x="X_, setdest", y="Y_, setdest")
    return _assemble(file, "ns-2", paths, last_s)


def trace_from_bonnmotion(file: TextFile) -> Trace:
    """One node a line, as `t x y` waypoints, or `t x y z` after a line `#3D`."""
    paths: dict[str, list[Waypoint]] = {}
    width, count = 3, 0
    for line, text in enumerate(file.lines(), 1):
        words = text.split()
        if not words or words[0].startswith("#"):
            width = 4 if words[:1] == ["#3D"] else width
            continue
        values = [plain_number(word, "the value", line) for word in words]
        if len(values) % width:
            raise ValueError(
                f"line {line} has {len(values)} numbers, but BonnMotion waypoints have {width} each; "
                'if this is a table, pass format="csv"'
            )
        check_count(count := count + len(values) // width)
        path: list[Waypoint] = []
        for k in range(0, len(values), width):
            if k and values[k] < values[k - width] - INSTANT_S:
                raise ValueError(
                    f"line {line}: time runs backwards from {values[k - width]:g} to {values[k]:g} s "
                    "(waypoints with a height need a first line #3D)"
                )
            _extend(path, Waypoint(values[k], values[k + 1], values[k + 2], line))
        paths[str(len(paths))] = path
    file.details["waypoints"] = count
    file.columns.update(id="line", time="t", x="x", y="y")
    return _assemble(file, "bonnmotion", paths, 0.0)


def _command(match: re.Match[str], line: int) -> _Command:
    time_s = plain_number(match["time"] or "0", "the time", line)
    if time_s < 0:
        raise ValueError(f"line {line}: the time {time_s:g} is negative")
    if match["axis"]:
        value = plain_number(match["value"], "the position", line)
        x, y = (value, None) if match["axis"].upper() == "X" else (None, value)
        return _Command(time_s, line, x, y, None)
    x, y, speed = (plain_number(match[name], name, line) for name in ("x", "y", "speed"))
    if speed < 0:
        raise ValueError(f"line {line}: the speed {speed:g} is negative")
    return _Command(time_s, line, x, y, speed)


def _replay(node: str, start: dict[str, float], commands: list[_Command], line: int) -> list[Waypoint]:
    commands = sorted(commands, key=lambda command: (command.time_s, command.speed is not None))
    x, y = start.get("X"), start.get("Y")
    while commands and commands[0].time_s == 0 and commands[0].speed is None:
        jump = commands.pop(0)
        x, y = x if jump.x is None else jump.x, y if jump.y is None else jump.y
    if x is None or y is None:
        raise ValueError(f"line {line}: node {node:.40} has no starting position (set X_ and set Y_)")
    path = [Waypoint(0.0, x, y, line)]
    for command, following in zip(commands, [*commands[1:], None], strict=False):
        here = path[-1]._replace(time_s=max(command.time_s, path[-1].time_s), line=command.line)
        _extend(path, here)
        x, y = here.x if command.x is None else command.x, here.y if command.y is None else command.y
        if command.speed is None:
            _extend(path, Waypoint(here.time_s, x, y, command.line))
        elif command.speed > 0:
            until_s = math.inf if following is None else following.time_s
            _extend(path, _travel(here, x, y, command.speed, until_s))
    return path


def _travel(here: Waypoint, x: float, y: float, speed: float, until_s: float) -> Waypoint:
    """Where and when a move ends: on arrival, or when the next command cuts it short."""
    needed_s = math.hypot(x - here.x, y - here.y) / speed
    allowed_s = max(until_s - here.time_s, 0.0)
    if needed_s > allowed_s:
        share = allowed_s / needed_s
        return Waypoint(until_s, here.x + share * (x - here.x), here.y + share * (y - here.y), here.line)
    if needed_s > LARGEST_NUMBER:
        raise ValueError(f"line {here.line}: at {speed:g} m/s the node would never arrive")
    return Waypoint(here.time_s + needed_s, x, y, here.line)


def _extend(path: list[Waypoint], point: Waypoint) -> None:
    """Add a waypoint. One at the same moment as the last replaces it, after a jump if it lies elsewhere."""
    if not path or point.time_s - path[-1].time_s > INSTANT_S:
        path.append(point)
        return
    last = path.pop()
    before_s = last.time_s - max(INSTANT_S, math.ulp(last.time_s))
    if path and path[-1].time_s < before_s and math.hypot(point.x - last.x, point.y - last.y) > 1e-3:
        path.append(last._replace(time_s=before_s))
    path.append(point._replace(time_s=last.time_s))


def _assemble(file: TextFile, format_name: str, paths: dict[str, list[Waypoint]], end_s: float) -> Trace:
    if not paths:
        raise ValueError(f"the file holds no {format_name} nodes")
    end_s = max(end_s, *(path[-1].time_s for path in paths.values()))
    for path in paths.values():
        if path[-1].time_s < end_s:
            path.append(path[-1]._replace(time_s=end_s))
    points = np.array([point for path in paths.values() for point in path])
    device = np.repeat(np.arange(len(paths)), [len(path) for path in paths.values()])
    lines = points[:, 3].astype(np.int64)
    xy, degrees = settle_units(file, points[:, 1:3], lines, "metres")
    file.units["time"], file.details["start"] = "s", float(points[:, 0].min())
    if len(points) == len(paths):
        return assemble_still(file, format_name, list(paths), xy, lines, degrees)
    samples = sort_samples(Samples(list(paths), device, points[:, 0], xy, lines))
    return moving_trace(samples, degrees, file.origin(format_name, samples.names))
