"""Which reader a file needs."""

from collections.abc import Callable
from typing import TypeVar

from mec_gym.data.errors import BadRowsError, EmptyError
from mec_gym.data.files.text import TextFile
from mec_gym.data.formats.gpx import trace_from_gpx
from mec_gym.data.formats.markup import is_xml, root_name
from mec_gym.data.formats.positions import sites_from_table, trace_from_table
from mec_gym.data.formats.solar import irradiance_from_table
from mec_gym.data.formats.sumo import recording_from_fcd
from mec_gym.data.formats.waypoints import is_bonnmotion, is_ns2, trace_from_bonnmotion, trace_from_ns2
from mec_gym.data.geometry.assemble import Recording
from mec_gym.data.options import COLUMN_ROLES
from mec_gym.data.records import Record, Trace

T = TypeVar("T")
_MOST_PASSES = 20


def syntax(file: TextFile) -> str:
    """One of "xml", "ns-2", "bonnmotion" and "csv"."""
    asked = file.options.format
    if asked is not None:
        return {"ns-2": "ns-2", "sumo-ns-2": "ns-2", "bonnmotion": "bonnmotion"}.get(asked, "csv")
    if file.container:
        return "csv"
    if is_xml(file):
        return "xml"
    if is_ns2(file):
        return "ns-2"
    names_columns = any(getattr(file.options, role) is not None for role in COLUMN_ROLES)
    return "bonnmotion" if not names_columns and is_bonnmotion(file) else "csv"


def parse(kind: str, file: TextFile) -> Record | Recording:
    """The file's record, or for recorded movement its samples."""
    found = syntax(file)
    if kind == "trace" and found != "csv":
        if file.options.frame_rate is not None:
            raise ValueError("frame_rate= is for tables; this format has its own times")
        return {"xml": _trace_from_xml, "ns-2": trace_from_ns2, "bonnmotion": trace_from_bonnmotion}[found](
            file
        )
    if kind == "trace":
        return _around_bad_rows(trace_from_table, file)
    if found in ("xml", "ns-2"):
        raise ValueError(
            f"this is {'XML' if found == 'xml' else 'an ns-2 trace'}, but {kind} must be a table"
        )
    if kind == "sites":
        return _around_bad_rows(sites_from_table, file)
    return _around_bad_rows(irradiance_from_table, file)


def _around_bad_rows(read: Callable[[TextFile], T], file: TextFile) -> T:
    """Read again without the rows that fail a check, if that is wanted. Each check reports all of its own."""
    options, problems = file.options, list[str]()
    while True:
        try:
            return read(file)
        except EmptyError:
            if problems:
                raise EmptyError(f"no row is sound: {problems[0]}") from None
            raise
        except BadRowsError as bad:
            if options.missing != "skip" or len(problems) == _MOST_PASSES:
                advice = '; to leave out such rows, pass missing="skip"' * (bad.few and not options.missing)
                raise ValueError(f"{bad}{advice}") from None
            problems.append(str(bad))
            file.skipped |= bad.lines
            file.options, file.warnings = options, []


def _trace_from_xml(file: TextFile) -> Recording | Trace:
    root = root_name(file)
    if root == "gpx":
        return trace_from_gpx(file)
    if root == "fcd-export":
        return recording_from_fcd(file)
    raise ValueError(f"XML with the root <{root:.40}> is not a trace; expected <gpx>, or SUMO's <fcd-export>")
