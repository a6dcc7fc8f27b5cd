"""One file as text: size limits, gzip, encodings and line ends, and what is noted while it is read."""

import codecs
import gzip
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from mec_gym.data import limits
from mec_gym.data.errors import EmptyError
from mec_gym.data.files.members import Member
from mec_gym.data.options import Options
from mec_gym.data.records import Origin
from mec_gym.extras import needs_extra

if TYPE_CHECKING:
    from mec_gym.data.tables.dates import Times

BLOCK = 1 << 20
HEAD_CHARS = 1 << 18
_BEST_GZIP_RATIO = 1032
_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a spreadsheet, packed again",
    b"\xd0\xcf\x11\xe0": "an old xls spreadsheet",
    b"PAR1": "a Parquet file, packed again",
    b"BZh9": "packed with bzip2",
    b"\xfd7zXZ": "packed with xz",
    b"\x1f\x8b": "packed with gzip twice",
    b"\x93NUMPY": "a NumPy file",
}
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)}
_POINT_TAGS = (b"<vehicle ", b"<person ", b"<trkpt ")
_CODE_PAGES = ["cp1251", "cp1253", "cp1256", "cp932", "gb18030", "big5", "cp949"]


class Survey(NamedTuple):
    start: bytes
    not_utf8: bytes
    """The first block that is not UTF-8."""
    size: int
    rows: int


@dataclass
class TextFile:
    """A file being read, with the options for it and what has been noted so far."""

    member: Member
    options: Options
    container: str = ""
    """The format that this text was converted from."""
    rows: tuple[str, int] = ("line", 0)
    """What that format calls a line of this text, and what it adds to the line's number."""
    caveat: str = ""
    """A choice made in converting, to be told with warnings and errors alike."""
    one_of_many: bool = False
    skipped: set[int] = field(default_factory=set)
    """The lines of bad rows."""
    start: "Times | None" = None
    """The record's time 0 on the file's own clock."""
    columns: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    _guessed_encoding: bool = False

    def blocks(self) -> Iterator[str]:
        """The text in large pieces, with every line end as a newline."""
        with self._open() as stream:
            while block := stream.read(BLOCK):
                yield block if block.isascii() else _clean(block)

    def lines(self) -> Iterator[str]:
        """The lines, with their ends."""
        with self._open() as stream:
            number = 0
            while line := stream.readline(limits.MAX_LINE_CHARS + 1):
                number += 1
                if len(line) > limits.MAX_LINE_CHARS:
                    raise ValueError(
                        f"line {number} is over the limit of {limits.MAX_LINE_CHARS:,} characters"
                    )
                yield line if line.isascii() and "\0" not in line else _clean(line)

    @cached_property
    def head(self) -> str:
        """The start of the text, to tell the format from."""
        with self._open() as stream:
            head = stream.read(HEAD_CHARS).replace("\ufeff", "")
        if head.count("\0") > len(head) / 20:
            raise ValueError("this is not a text file, or its encoding must be given with encoding=")
        if not head.strip():
            if len(head) < HEAD_CHARS:
                raise EmptyError("the file is empty")
            raise ValueError("the file starts with a long blank")
        return _clean(head)

    @property
    def first_line(self) -> str:
        return self.head.strip().partition("\n")[0][:100]

    def forget_head(self) -> None:
        """Free its memory while the file waits its turn."""
        vars(self).pop("head", None)

    def notes(self, ids: Sequence[str] = (), skipped: bool = True) -> tuple[str, ...]:
        """The warnings so far."""
        notes = [self.caveat, *self.warnings]
        if self.skipped and skipped:
            notes.append(f"bad rows were skipped: {len(self.skipped)}, the first on line {min(self.skipped)}")
        if self._guessed_encoding and (odd := next((name for name in ids if not name.isascii()), None)):
            notes.append(
                f"the file is not UTF-8 and was read as {self.encoding}; "
                f"if the id {odd!r:.60} looks wrong, pass encoding="
            )
        return tuple(self._reworded(note) for note in notes if note)

    def origin(self, format_name: str, ids: Sequence[str] = ()) -> Origin:
        """How the record was read. The caller of a format's reader adds where it came from."""
        details = self.details | {"encoding": self.encoding}
        details |= {"skipped_rows": len(self.skipped)} if self.skipped else {}
        name = self.container if self.container and format_name == "csv" else format_name
        return Origin(None, "", name, {}, self.columns, self.units, self.notes(ids), details)

    @contextmanager
    def own_words(self) -> Iterator[None]:
        """Make errors speak of rows as the converted format does."""
        try:
            yield
        except ValueError as error:
            if not self.container:
                raise
            kind = EmptyError if isinstance(error, EmptyError) else ValueError
            raise kind(self._reworded(str(error)) + f" ({self.caveat})" * bool(self.caveat)) from None

    def _reworded(self, message: str) -> str:
        word, shift = self.rows

        def reword(found: re.Match[str]) -> str:
            numbers = [int(number) + shift for number in found.groups() if number]
            if shift and found[1] == "1":
                return "the header"
            return f"{word}{'s' * (len(numbers) > 1)} {' and '.join(map(str, numbers))}"

        return (
            re.sub(r"\blines? (\d{1,9})(?: and (\d{1,9}))?\b", reword, message) if self.container else message
        )

    @cached_property
    def encoding(self) -> str:
        """As given, else as the file marks or declares it, else UTF-8 if that fits, else a code page."""
        start, not_utf8, _, _ = self.survey
        for magic, what in _NOT_TEXT.items():
            if start.startswith(magic):
                raise ValueError(
                    f"this is {what}; unpack it or save it as CSV (gzip and zip are read as they are)"
                )
        if self.options.encoding is not None:
            return _known_encoding(self.options.encoding)
        if marked := _marked_encoding(start):
            return marked
        if not not_utf8:
            return "utf-8"
        declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", start)
        if declared and not declared[1].lower().startswith(b"utf"):
            return _known_encoding(declared[1].decode())
        self._guessed_encoding = True
        return _code_page(not_utf8)

    @cached_property
    def survey(self) -> Survey:
        """One quick pass, which enforces the limits early."""
        self._check_stated_size()
        decoder = codecs.getincrementaldecoder("utf-8")()
        start, not_utf8, size, rows = b"", b"", 0, 0
        with self._open_bytes() as stream:
            while block := stream.read(BLOCK):
                start, size = start or block[:4096], size + len(block)
                if size > limits.MAX_BYTES:
                    raise ValueError(f"unpacked, the file is over the limit of {limits.MAX_BYTES:,} bytes")
                check_count(rows := rows + _rows_in(block, start))
                try:
                    decoder.decode(b"" if not_utf8 else block, final=len(block) < BLOCK)
                except UnicodeDecodeError:
                    not_utf8 = not_utf8 or block
        return Survey(start, not_utf8, size, rows)

    def _check_stated_size(self) -> None:
        size = self.member.size
        if self._packed and size > 4:
            with self.member.open() as stream:
                stream.seek(-4, io.SEEK_END)
                unpacked = int.from_bytes(stream.read(), "little")
            if limits.MAX_BYTES < unpacked <= size * _BEST_GZIP_RATIO:
                raise ValueError(
                    f"the gzip file gives its unpacked size as {unpacked:,} bytes, over the limit of "
                    f"{limits.MAX_BYTES:,}; it is too large, or cut short"
                )

    @cached_property
    def _packed(self) -> bool:
        return self.member.start(2) == b"\x1f\x8b"

    @contextmanager
    def _open_bytes(self) -> Iterator[Any]:
        with self.member.open() as stream:
            yield gzip.GzipFile(fileobj=stream) if self._packed else stream

    @contextmanager
    def _open(self) -> Iterator[io.TextIOWrapper]:
        encoding = self.encoding
        with self._open_bytes() as stream, io.TextIOWrapper(stream, encoding, "surrogateescape") as text:
            yield text


def _rows_in(block: bytes, start: bytes) -> int:
    """A quick count of lines, or of positions in XML; the parsers keep the exact one."""
    if start.lstrip(codecs.BOM_UTF8 + b" \r\n").startswith(b"<"):
        return sum(map(block.count, _POINT_TAGS))
    return block.count(b"\n")


def _clean(text: str) -> str:
    """Without stray bytes, byte-order marks, the padding of fixed-width exports, or two spellings of é."""
    text = text.translate(_STRAY_BYTES).replace("\ufeff", "").rstrip("\0").replace("\0", " ")
    return unicodedata.normalize("NFC", text)


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _known_encoding(name: str) -> str:
    try:
        b"0000".decode(name, "backslashreplace")
    except (LookupError, ValueError):
        raise ValueError(f"{name!r:.60} is not a known text encoding; pass another with encoding=") from None
    return name


def _code_page(block: bytes) -> str:
    """Numbers read the same in all of these, so a wrong guess can change only ids and column names."""
    decoded = block.decode("utf-8", "replace")
    if len(re.findall(r"[^\0-\x7f]", decoded)) > 5 * decoded.count("\ufffd"):
        return "utf-8"  # with a few stray bytes
    words = re.findall(rb"[\x80-\xff]{4,}", block)
    if not words or b"\0" in block:  # Western text has its accents one or two at a time
        return "cp1252"
    with needs_extra("data", "Detecting a file's encoding (or pass encoding=)"):
        from charset_normalizer import from_bytes
    lines = [line for line in block.splitlines() if not line.isascii()]
    best = from_bytes(b"\n".join(lines[:200]), cp_isolation=_CODE_PAGES).best()
    return "cp1252" if best is None else best.encoding


def check_count(count: int) -> None:
    """Refuse a file with too many rows or positions."""
    if count > limits.MAX_SAMPLES:
        raise ValueError(f"this is over the limit of {limits.MAX_SAMPLES:,} rows or positions")
