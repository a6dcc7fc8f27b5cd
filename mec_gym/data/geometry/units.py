"""Whether positions are metres or degrees, and whether they are plausible."""

import numpy as np

from mec_gym.data.files.text import TextFile
from mec_gym.data.geometry.projection import metres_from, middle
from mec_gym.data.geometry.tracks import Samples
from mec_gym.data.records import Bools, Floats, Ints

METRES_IN = {"metres": 1.0, "kilometres": 1000.0, "feet": 0.3048, "degrees": 111_195.0}
FASTEST_M_PER_S = 400.0
LIKE_DEGREES = "they all lie within one metre and look like longitude and latitude"
_WIDER_THAN_A_NETWORK_DEG = 10.0
_FAR_M = 1000.0
_FAR_TIMES_THE_REST = 10.0


def settle_units(
    file: TextFile, xy: Floats, lines: Ints, stated: str | None, moves: Samples | None = None
) -> tuple[Floats, bool]:
    """The positions in metres or degrees, and whether they are degrees.

    The `units` option wins over what the file states, and that over what the numbers show.
    `moves` holds the same positions as sorted tracks, if they move.
    """
    unit = file.options.units or stated or _shown_unit(file, xy, moves)
    file.units["position"] = unit
    if unit != "degrees":
        if unit == "metres" and not file.options.units and look_like_degrees(xy):
            file.warnings.append(
                f'the positions were taken as metres, but {LIKE_DEGREES}; if they are, pass units="degrees"'
            )
        return xy * METRES_IN[unit], False
    if not could_be_degrees(xy).all():
        raise ValueError(off_earth(xy, lines, movable=False))
    return xy, True


def off_earth(xy: Floats, lines: Ints, movable: bool) -> str:
    """Names the first position that cannot be degrees; `movable` says that options can swap the columns."""
    outside = np.flatnonzero(~could_be_degrees(xy))
    row, advice = outside[lines[outside].argmin()], ""
    if could_be_degrees(xy[:, ::-1]).all():
        advice = "; if the columns are swapped, name them with latitude= and longitude="
        advice = advice if movable else "; the longitude must come first"
    elif outside.size > len(xy) / 2:
        advice = '; if these are metres, pass units="metres"'
    return (
        f"line {lines[row]}: latitude {xy[row, 1]:.10g}, longitude {xy[row, 0]:.10g} is not on Earth{advice}"
    )


def look_like_degrees(xy: Floats) -> bool:
    """Whether points that differ lie within one unit, away from the origin, and have fine digits."""
    in_range = could_be_degrees(xy).all() or could_be_degrees(xy[:, ::-1]).all()
    close = in_range and 0 < np.ptp(xy, axis=0).max() < 1
    return bool(close and np.abs(xy[0]).max() > 2 and (xy.round(2) != xy).any())


def could_be_degrees(xy: Floats) -> Bools:
    """Which points are in the range of longitude and latitude."""
    return (xy[:, 0] >= -180) & (xy[:, 0] <= 360) & (np.abs(xy[:, 1]) <= 90)


def warn_of_strays(file: TextFile, xy: Floats, lines: Ints, degrees: bool, least_m: float = _FAR_M) -> None:
    """Note the points that lie far from all the others, unless a region is to be cut out anyway."""
    if len(xy) < 3 or file.options.region:
        return
    flat = metres_from(middle(xy, True), xy, True) if degrees else xy
    centre = xy[np.hypot(*(flat - np.median(flat, axis=0)).T).argmin()]
    distance_m = np.hypot(*metres_from(centre, xy, degrees).T)
    rest_m = np.quantile(distance_m, 0.75, method="lower")
    far = np.flatnonzero(distance_m > max(least_m, _FAR_TIMES_THE_REST * rest_m))
    if far.size:
        listed = ", ".join(f"line {lines[k]} ({distance_m[k] / 1000:,.1f} km)" for k in far[:5])
        more = f" and {far.size - 5} more" if far.size > 5 else ""
        file.warnings.append(f"far from all the other positions: {listed}{more}; crop with region=")


def warn_of_jumps(file: TextFile, samples: Samples, degrees: bool) -> None:
    """Note moves that no device on the ground could make."""
    speeds = speeds_mps(samples, degrees)
    jumps = np.flatnonzero(speeds > FASTEST_M_PER_S)
    if jumps.size:
        k = jumps[0]
        file.warnings.append(
            f"device {samples.names[samples.device[k]]!r:.60} jumps at {speeds[k]:,.0f} m/s from line "
            f"{samples.lines[k]} to line {samples.lines[k + 1]} "
            f"(moves over {FASTEST_M_PER_S:g} m/s in the file: {jumps.size})"
        )


def speeds_mps(samples: Samples, degrees: bool) -> Floats:
    """In m/s from each sorted sample to the next of its track, else 0."""
    east, north = np.diff(samples.xy, axis=0).T
    if degrees:
        east = ((east + 180) % 360 - 180) * np.cos(np.radians(samples.xy[1:, 1]))
    distance_m = np.hypot(east, north) * METRES_IN["degrees" if degrees else "metres"]
    elapsed_s = np.diff(samples.time_s)
    moves = (np.diff(samples.device) == 0) & (elapsed_s > 1e-9)
    speeds: Floats = np.divide(distance_m, elapsed_s, out=np.zeros(len(moves)), where=moves)
    return speeds


def _shown_unit(file: TextFile, xy: Floats, moves: Samples | None) -> str:
    """The unit that the numbers show, by their range, digits and speed."""
    span = np.ptp(xy, axis=0).max()
    speeds = np.zeros(0) if moves is None else speeds_mps(moves, True)
    too_fast = speeds.any() and np.median(speeds[speeds > 0]) > FASTEST_M_PER_S
    if (too_fast and span >= 1) or (xy.round() == xy).all():
        return "metres"
    huddled, fine = _huddled(xy), (xy.round(3) != xy).mean() > 0.5
    in_range = could_be_degrees(xy)
    if not in_range.all() and not (huddled and in_range.mean() > 0.5):
        if huddled and could_be_degrees(xy[:, ::-1]).mean() > 0.5:
            raise ValueError(
                "the positions look like degrees with the latitude first; name the columns with "
                'latitude= and longitude=, or pass units="metres"'
            )
        return "metres"
    travels = speeds.any() and span < _WIDER_THAN_A_NETWORK_DEG
    if (huddled or (fine and travels)) and not too_fast and np.abs(np.median(xy, axis=0)).max() > 2:
        return "degrees"
    if span > _WIDER_THAN_A_NETWORK_DEG and not huddled:
        if (xy.round(1) != xy).any():
            file.warnings.append(
                "x and y were taken as metres, since as degrees they would span over 1,000 km; "
                'pass units="metres" or units="degrees" to say which'
            )
        return "metres"
    raise ValueError(
        f"positions such as ({xy[0, 0]:.10g}, {xy[0, 1]:.10g}) may be metres or degrees; "
        'pass units="metres", or units="degrees" if they are longitude and latitude'
    )


def _huddled(xy: Floats) -> bool:
    """Whether most points lie within half a unit, so that one bad row cannot turn degrees into metres."""
    nearby = (np.abs(xy - np.median(xy, axis=0)) < 0.25).all(axis=1)
    return bool(nearby.mean() > 0.6 and (xy.round(2) != xy).mean() > 0.5)
