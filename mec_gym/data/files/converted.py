"""Formats that a library opens, each handed on as CSV: xlsx, Parquet, GeoJSON, EPW and PVGIS's JSON."""

import csv
import io
import json
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from mec_gym.data.files.frames import csv_of
from mec_gym.data.files.members import ZIP_MARKS, Member, check_size, open_zip
from mec_gym.data.files.text import TextFile, check_count
from mec_gym.data.options import Options
from mec_gym.data.tables.headings import Heading, candidates, position_roles
from mec_gym.extras import needs_extra

_JSON = re.compile(r'\s*\{\s*"')
_EPW = re.compile(r"LOCATION,(?:.*\n){7}DATA PERIODS,")


def as_text(member: Member, options: Options) -> TextFile:
    """The file itself if it is text that our readers parse, or else its table."""
    mark = member.start(4)
    if mark in ZIP_MARKS:
        return _xlsx(member, options)
    if options.sheet is not None:
        raise ValueError("sheet= is for xlsx workbooks, and this is none")
    if mark == b"PAR1":
        return table_file(member.name, csv_of(_parquet(member, options)), options, "parquet", ("row", -1))
    file = TextFile(member, options)
    if _EPW.match(file.head):
        return table_file(member.name, csv_of(_epw(file)), options, "epw", ("line", 7))
    return _json(file) if _JSON.match(file.head) else file


def table_file(name: str, text: bytes, options: Options, container: str, rows: tuple[str, int]) -> TextFile:
    """CSV that stands for another format. `rows` is what that calls a line, and what to add to its number."""
    options = options.model_copy(update={"delimiter": ",", "encoding": "utf-8"})
    return TextFile(Member.of(name, text), options, container, rows)


@contextmanager
def _library(what: str) -> Iterator[None]:
    """Libraries raise all kinds of errors on a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:
        problem = re.split(r"\n|You might", str(error).strip())[0].strip() or type(error).__name__
        raise ValueError(f"this cannot be read as {what}: {problem:.200}") from None


def _csv(rows: Iterable[Iterable[Any]]) -> bytes:
    text, width = io.StringIO(), 0
    writer = csv.writer(text, lineterminator="\n")
    for count, row in enumerate(rows):
        cells = ["" if cell is None else " ".join(str(cell).splitlines()) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        width = max(width, len(cells))
        writer.writerow(cells and cells + [""] * (width - len(cells)))
        check_count(count)
        check_size(text.tell(), "as text, the table reaches")
    return text.getvalue().encode("utf-8", "replace")


def _xlsx(member: Member, options: Options) -> TextFile:
    content = io.BytesIO(member.start(member.size))
    if "xl/workbook.xml" not in open_zip(content).namelist():
        raise ValueError("this is a zip among other files; give its own path")
    with needs_extra("data", "Reading xlsx"):
        import openpyxl
    with _library("an xlsx spreadsheet"):
        sheets = openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets
    names = [sheet.title for sheet in sheets]
    wanted = options.sheet or 1
    chosen = [sheet for k, sheet in enumerate(sheets, 1) if wanted in (k, sheet.title)]
    if not chosen:
        raise ValueError(f"sheet={wanted!r} is not among the sheets: {', '.join(names):.300}")
    with _library("an xlsx spreadsheet"):
        chosen[0].reset_dimensions()  # the stated size is often wrong
        text = _csv(chosen[0].iter_rows(values_only=True))
    file = table_file(member.name, text, options, "xlsx", ("row", 0))
    if len(sheets) > 1 and options.sheet is None:
        file.caveat = f"only the first of the sheets {', '.join(names):.200} was read; choose with sheet="
    return file


def _parquet(member: Member, options: Options) -> Any:
    with needs_extra("data", "Reading Parquet"):
        from pyarrow import parquet
    with member.open() as stream:
        with _library("Parquet"):
            stated = parquet.read_metadata(stream)
            size = sum(stated.row_group(k).total_byte_size for k in range(stated.num_row_groups))
        check_count(stated.num_rows)
        check_size(max(size, stated.num_rows * stated.num_columns), "unpacked, the file has")
        with _library("Parquet"):  # as dictionaries, repeated texts are not blown up
            table = parquet.ParquetFile(stream, read_dictionary=stated.schema.names).read(use_threads=False)
            frame = table.to_pandas(use_threads=False)
    named = position_roles([Heading.of(str(name)) for name in frame.columns], options)
    if b"geo" in (stated.metadata or {}) and not named:
        raise ValueError("this is GeoParquet; pass what geopandas.read_parquet makes of it")
    return frame


def _epw(file: TextFile) -> Any:
    with needs_extra("data", "Reading EPW"):
        from pvlib.iotools import read_epw
    text = "".join(file.blocks())
    with _library("EPW"):
        return read_epw(io.StringIO(text))[0]["ghi"]  # Wh/m² in an hour, which is W/m²


def _json(file: TextFile) -> TextFile:
    name, text = file.member.name, "".join(file.blocks())
    with _library("JSON"):
        content = json.loads(text)
    if "outputs" in content:
        with needs_extra("data", "Reading PVGIS's JSON"):
            from pvlib.iotools import read_pvgis_hourly, read_pvgis_tmy
        with _library("PVGIS's JSON"):
            read = read_pvgis_tmy if "tmy_hourly" in content["outputs"] else read_pvgis_hourly
            frame = read(io.StringIO(text), pvgis_format="json", map_variables=False)[0]
        return table_file(name, csv_of(frame), file.options, "pvgis-json", ("row", -1))
    if content.get("type") not in ("FeatureCollection", "Feature", "Point", "MultiPoint"):
        raise ValueError("this JSON is neither GeoJSON points nor from PVGIS; pass its table as a DataFrame")
    if content.get("crs") and not file.options.units and not re.search("CRS84|:4326", str(content["crs"])):
        raise ValueError(
            "this GeoJSON has a projection of its own; pass what geopandas.read_file makes of it"
        )
    with _library("GeoJSON"):
        table = _csv(_points(content, file.options.missing == "skip"))
    return table_file(name, table, file.options, "geojson", ("point", -1))


def _points(content: Any, skip: bool) -> Iterator[list[Any]]:
    """Names, then a row per point: its longitude, latitude and properties."""
    features = content.get("features", [content if "geometry" in content else {"geometry": content}])
    facts = [{"id": each.get("id")} | (each.get("properties") or {}) for each in features]
    keys = list(dict.fromkeys(key for each in facts for key, value in each.items() if value is not None))
    headings = [Heading.of(key) for key in keys]
    clashing = {k for role in ("longitude", "latitude") for k in candidates(role, headings, Options())}
    keys = [key for k, key in enumerate(keys) if k not in clashing]
    yield ["longitude", "latitude", *keys]
    for number, (feature, own) in enumerate(zip(features, facts, strict=True), 1):
        geometry = feature.get("geometry") or {}
        kind, found = geometry.get("type"), geometry.get("coordinates")
        points: Any = {"Point": [found], "MultiPoint": found}.get(kind or "")
        if not points and not skip:
            some = any("Point" in str((each.get("geometry") or {}).get("type")) for each in features)
            advice = '; to leave out such features, pass missing="skip"' * some
            raise ValueError(f"feature {number} is {kind or 'empty'}, not a point{advice}")
        for point in points or [["none", "none"]]:
            yield [point[0], point[1], *map(own.get, keys)]
