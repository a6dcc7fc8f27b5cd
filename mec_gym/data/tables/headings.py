"""What a table's column names mean."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from mec_gym.data.options import COLUMN_ROLES, Options

LENGTH_UNITS = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), "metres"),
    **dict.fromkeys(("km", "kilometres", "kilometers"), "kilometres"),
    **dict.fromkeys(("ft", "feet"), "feet"),
    **dict.fromkeys(("°", "deg", "degree", "degrees", "dd", "wgs84"), "degrees"),
}
TIME_UNITS = {
    **dict.fromkeys(("ns", "nanos", "nanoseconds"), "ns"),
    **dict.fromkeys(("us", "μs", "micros", "microseconds"), "us"),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), "ms"),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), "min"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), "h"),
    **dict.fromkeys(("d", "day", "days"), "d"),
}
GHI_UNITS = {f"{unit.lower()}m2" for unit in ("W", "kW", "Wh", "kWh", "J", "kJ", "MJ")}
GHI_UNITS |= {"jcm2", "whm2day", "kwhm2day", "kwhrm2day", "mjm2day"}
UNITS = {*LENGTH_UNITS, *TIME_UNITS, *GHI_UNITS, "mm", "cm", "mi", "miles", "rad"}
CALENDAR = ("year", "month", "day", "hour", "minute", "second")

_MOVERS = "vehicle veh device node user ue taxi cab car bus agent person object track trajectory traj trip"
_STATIONS = "site server station bs basestation cell tower node"
_PLACES = "pos position coord coordinate loc location utm point " + _MOVERS + " " + _STATIONS
# Each role's names, best first, as written without spaces or punctuation.
_NAMES = {
    "latitude": ["latitude", "lat", "breitengrad", "latitud", "纬度"],
    "longitude": ["longitude", "lon", "lng", "long", "längengrad", "longitud", "经度"],
    "x": ["x", "easting", "east", *(name for word in _PLACES.split() for name in (word + "x", "x" + word))],
    "y": ["y", "northing", "north", *(name for word in _PLACES.split() for name in (word + "y", "y" + word))],
    "time": [
        "timesteptime",
        "time",
        "timestamp",
        "datetime",
        "t",
        "ts",
        "epoch",
        "unixtime",
        "simtime",
        "utc",
    ],
    "date": ["date"],
    "ghi": ["ghi", "globalhorizontalirradiance", "globalhorizontal", "allskysfcswdwn", "irradiance"],
    "id": [*(word + "id" for word in _MOVERS.split()), "id", *_MOVERS.split(), "name"],
    "site": ["siteid", "id", *(word + "id" for word in _STATIONS.split()), *_STATIONS.split(), "name"],
    "year": ["year"],
    "month": ["month", "mo"],
    "day": ["day", "dy"],
    "doy": ["doy", "dayofyear"],
    "frame": ["frame", "frameid", "frameno", "framenum", "framenumber", "frameindex"],
    "hour": ["hour", "hr", "hours"],
    "minute": ["minute", "min", "minutes"],
    "second": ["second", "sec", "seconds"],
    **{f"person_{part}": [f"person{part}"] for part in ("id", "x", "y")},
}
# Failing those, a column that has one of these among its words, if there is just one such column.
_WORDS = {
    "latitude": {"latitude", "lat"},
    "longitude": {"longitude", "lon", "lng"},
    "time": {"time", "timestamp", "datetime", "timestep", "epoch", "elapsed"},
    "ghi": {"ghi"},
    "id": {"id"},
}
_NOT_THE_QUANTITY = {
    "clearsky",
    "clear",
    "source",
    "uncert",
    "flag",
    "units",
    "zone",
    "error",
    "accuracy",
    "frame",
}
_ID_LIKE = re.compile(
    rf"(?:[cdoptuv]|uu|gu|obj|tag|rec)id|(?:{_MOVERS.replace(' ', '|')})(?:id|no|nr|num|number|name)?"
    r"|mmsi|imei|imsi|icao24|callsign|plate|medallion|mac"
)


@dataclass(frozen=True)
class Heading:
    """A column's name, split into words and a unit."""

    text: str
    words: tuple[str, ...]
    unit: str

    @classmethod
    def of(cls, text: str) -> "Heading":
        """Read names such as `GHI (W/m^2)`, `pos_x_km` and `timestampMs`."""
        name = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text[:200])).lower()
        name = "ghi" if name == "g(h)" else name  # as PVGIS calls it
        name, *bracketed = re.split(r"[(\[]", name, maxsplit=1)
        words = re.findall(r"[^\W_]+", name)
        if bracketed:
            return cls(text, tuple(words), re.sub(r"[^\w°]|_|per|^in ", "", bracketed[0]))
        for split in range(1, len(words)):
            if (unit := "".join(word for word in words[split:] if word not in ("per", "in"))) in UNITS:
                return cls(text, tuple(words[:split]), unit)
        return cls(text, tuple(words), "")

    @property
    def key(self) -> str:
        """The name without its unit, case, spaces and punctuation."""
        return "".join(self.words)


def candidates(role: str, headings: Sequence[Heading], options: Options) -> list[int]:
    """The columns that fit a role equally well: none, one, or an ambiguous several."""
    option = "id" if role == "site" else role
    given = getattr(options, option) if option in COLUMN_ROLES else None
    if given is not None:
        return _named(given, headings)
    taken = {
        column
        for other in COLUMN_ROLES
        if getattr(options, other) is not None
        for column in _named(getattr(options, other), headings)
    }
    free = [(column, heading) for column, heading in enumerate(headings) if column not in taken]
    keys = {heading.key for _, heading in free}
    if best := next((name for name in _NAMES[role] if name in keys), None):
        return [column for column, heading in free if heading.key == best]
    return [
        column
        for column, heading in free
        if _WORDS.get(role, set()).intersection(heading.words) and _NOT_THE_QUANTITY.isdisjoint(heading.words)
    ]


def is_id_like(heading: Heading) -> bool:
    """Whether a column is named as if it told devices apart."""
    worded = not {"id", "identifier"}.isdisjoint(heading.words) and "frame" not in heading.words
    return worded or _ID_LIKE.fullmatch(heading.key) is not None


def position_roles(headings: Sequence[Heading], options: Options) -> tuple[str, str] | None:
    """The roles of the eastward and northward columns; latitude and longitude win over x and y."""
    pairs = [("longitude", "latitude"), ("x", "y")]
    if options.x is not None or options.y is not None:
        pairs = pairs[1:]
    elif options.latitude is not None or options.longitude is not None:
        pairs = pairs[:1]
    elif options.units not in (None, "degrees"):
        pairs.reverse()
    return next((pair for pair in pairs if all(candidates(role, headings, options) for role in pair)), None)


def _named(given: str | int, headings: Sequence[Heading]) -> list[int]:
    if isinstance(given, int):
        return [given - 1] if given <= len(headings) else []
    exact = [column for column, heading in enumerate(headings) if heading.text == given]
    folded = given.strip().casefold()
    return exact or [
        column for column, heading in enumerate(headings) if folded in (heading.text.casefold(), heading.key)
    ]
