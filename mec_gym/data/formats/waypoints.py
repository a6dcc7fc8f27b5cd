"""Movements that simulators script: ns-2 and BonnMotion. Nodes stay put after their last move."""

import math
import re
from collections import defaultdict
from typing import Any, NamedTuple, cast

import numpy as np

from mec_gym.data.files.text import TextFile, check_count
from mec_gym.data.formats.exporter import Command, exported
from mec_gym.data.geometry.assemble import Recording, assemble_still
from mec_gym.data.geometry.cropping import crop
from mec_gym.data.geometry.tracks import Samples, moving_trace, sort_samples
from mec_gym.data.geometry.units import METRES_IN, could_be_degrees, look_like_degrees, settle_units
from mec_gym.data.limits import LARGEST_NUMBER
from mec_gym.data.options import Options
from mec_gym.data.records import Trace
from mec_gym.data.tables.cells import plain_number
from mec_gym.data.tables.dates import Times

INSTANT_S = 1e-6
"""How long a jump takes; moments closer than this are the same."""
_FASTEST_DEGREES_PER_S = 0.004
_NO_START = "has no starting position (set X_ and set Y_), so it and any others start at 0, as in ns-3"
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
    if ".movements" in file.member.name.lower() or len(rows[0]) > 12:
        return True
    if {len(row) for row in rows} == {3}:
        return all(row[0] in ("0", "0.0") for row in rows) and "#" not in file.head
    return len(rows[0]) % 3 == 0 and not re.search(r"(?im)^#.*\b(x|lat|latitude)\b", file.head)


def trace_from_ns2(file: TextFile) -> Recording | Trace:
    """Replay `set X_`, `set Y_` and `setdest` as ns-2 does: a new command ends the move under way."""
    starts: defaultdict[str, dict[str, float]] = defaultdict(dict)
    commands: defaultdict[str, list[Command]] = defaultdict(list)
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
    every = [command for listed in commands.values() for command in listed]
    last_s = max((command.time_s for command in every), default=0.0)
    file.details.update(moves=sum(command.speed is not None for command in every), last_command_s=last_s)
    file.columns.update(id="$node_", time="at", x="X_, setdest", y="Y_, setdest")
    file.units["time"] = "s"
    if recording := exported(file, starts, commands):
        return recording
    given = [(start["X"], start["Y"]) for start in starts.values() if {"X", "Y"} <= set(start)]
    unit = _unit(file, given + [(each.x, each.y) for each in every if each.speed is not None])
    paths = {
        node: _replay(file, node, starts[node], commands[node], line, unit == "degrees")
        for node, line in first_line.items()
    }
    end_s = _end_of_script(file, paths, last_s)
    trace = _assemble(file, "ns-2", paths, last_s, unit)
    return trace if end_s is None else cast(Trace, crop(trace, Options(time_span=(0.0, end_s)), None)[0])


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
                    '(waypoints with a height need a first line #3D, and a table needs format="csv")'
                )
            _extend(path, Waypoint(values[k], values[k + 1], values[k + 2], line))
        paths[str(len(paths))] = path
    guessed = not file.options.format and width == 3 and ".movements" not in file.member.name.lower()
    if guessed and any(path[0].time_s for path in paths.values()):
        file.warnings.append(
            "each line was read as a BonnMotion node, though not all start at time 0; pass "
            'format="bonnmotion" to confirm, or give the columns by number if this is a table'
        )
    file.details["waypoints"] = count
    file.columns.update(id="line", time="t", x="x", y="y")
    return _assemble(
        file, "bonnmotion", paths, 0.0, _unit(file, [point[1:3] for path in paths.values() for point in path])
    )


def _unit(file: TextFile, positions: list[Any]) -> str:
    """Simulators work in metres, so it takes clear signs to say otherwise."""
    xy = np.array(positions, np.float64).reshape(-1, 2)
    if file.options.units or not (len(xy) and could_be_degrees(xy).all() and look_like_degrees(xy)):
        return file.options.units or "metres"
    file.warnings.append('the positions were taken as longitude and latitude; if not, pass units="metres"')
    return "degrees"


def _end_of_script(file: TextFile, paths: dict[str, list[Waypoint]], last_s: float) -> float | None:
    """Where to end a trace that is mostly the last move of a few slow nodes, long after the script."""
    arrivals_s = sorted(path[-1].time_s for path in paths.values() if len(path) > 1)
    most_s = max(arrivals_s[(len(arrivals_s) - 1) // 2], last_s) if arrivals_s else 0.0
    few_moves = file.details["moves"] <= 2 * len(paths)  # such a script may well count on a long last move
    if not most_s or arrivals_s[-1] < (10 if few_moves else 2) * most_s or file.options.time_span:
        return None
    end_s = last_s if most_s <= 2 * last_s else most_s
    file.warnings.append(
        f"the last command is at {last_s:g} s but a slow node travels until {arrivals_s[-1]:g} s, so the "
        f"trace was ended at {end_s:g} s; choose another end with time_span="
    )
    return end_s


def _command(match: re.Match[str], line: int) -> Command:
    time_s = plain_number(match["time"] or "0", "the time", line)
    if time_s < 0:
        raise ValueError(f"line {line}: the time {time_s:g} is negative")
    if match["axis"]:
        value = plain_number(match["value"], "the position", line)
        x, y = (value, None) if match["axis"].upper() == "X" else (None, value)
        return Command(time_s, line, x, y, None)
    x, y, speed = (plain_number(match[name], name, line) for name in ("x", "y", "speed"))
    if speed < 0:
        raise ValueError(f"line {line}: the speed {speed:g} is negative")
    return Command(time_s, line, x, y, speed)


def _replay(
    file: TextFile, node: str, start: dict[str, float], commands: list[Command], line: int, degrees: bool
) -> list[Waypoint]:
    commands = sorted(commands, key=lambda command: (command.time_s, command.speed is not None))
    x, y = start.get("X"), start.get("Y")
    while commands and commands[0].time_s == 0 and commands[0].speed is None:
        jump = commands.pop(0)
        x, y = x if jump.x is None else jump.x, y if jump.y is None else jump.y
    if (x is None or y is None) and _NO_START not in "".join(file.warnings):
        file.warnings.append(f"line {line}: node {node:.40} {_NO_START}")
    path = [Waypoint(0.0, x or 0.0, y or 0.0, line)]
    for command, following in zip(commands, [*commands[1:], None], strict=False):
        here = path[-1]._replace(time_s=max(command.time_s, path[-1].time_s), line=command.line)
        _extend(path, here)
        x, y = here.x if command.x is None else command.x, here.y if command.y is None else command.y
        if command.speed is None:
            _extend(path, Waypoint(here.time_s, x, y, command.line))
        elif command.speed > 0:
            until_s = math.inf if following is None else following.time_s
            _extend(path, _travel(here, x, y, command.speed, until_s, degrees))
    return path


def _travel(here: Waypoint, x: float, y: float, speed: float, until_s: float, degrees: bool) -> Waypoint:
    """Where and when a move ends: on arrival, or when the next command cuts it short."""
    needed_s = math.hypot(x - here.x, y - here.y) / speed
    if degrees and speed > _FASTEST_DEGREES_PER_S:  # so the speed is in m/s
        east = (x - here.x) * math.cos(math.radians(y))
        needed_s = math.hypot(east, y - here.y) * METRES_IN["degrees"] / speed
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


def _assemble(
    file: TextFile, format_name: str, paths: dict[str, list[Waypoint]], end_s: float, unit: str
) -> Trace:
    if not paths:
        raise ValueError(f"the file holds no {format_name} nodes")
    end_s = max(end_s, *(path[-1].time_s for path in paths.values()))
    for path in paths.values():
        if path[-1].time_s < end_s:
            path.append(path[-1]._replace(time_s=end_s))
    points = np.array([point for path in paths.values() for point in path])
    device = np.repeat(np.arange(len(paths)), [len(path) for path in paths.values()])
    lines = points[:, 3].astype(np.int64)
    xy, degrees = settle_units(file, points[:, 1:3], lines, unit)
    file.units["time"], file.start = "s", Times(points[:, 0]).earliest()
    if len(points) == len(paths):
        return assemble_still(file, format_name, list(paths), xy, lines, degrees)
    samples = sort_samples(Samples(list(paths), device, points[:, 0], xy, lines))
    return moving_trace(samples, degrees, file.origin(format_name, samples.names))
