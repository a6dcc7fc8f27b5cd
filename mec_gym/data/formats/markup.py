"""XML as a stream, within limits."""

import re
from xml.parsers import expat

from mec_gym.data import limits
from mec_gym.data.files.text import TextFile


class XmlReader:
    """Calls `start` and `end` for each element, with `path` holding the names of those open."""

    def __init__(self, file: TextFile) -> None:
        self.file = file
        self.path: list[str] = []
        self.parser = expat.ParserCreate("utf-8")
        self._blank_lines = 0

    @property
    def line(self) -> int:
        """The line being read."""
        return self.parser.CurrentLineNumber + self._blank_lines

    def start(self, name: str, attributes: dict[str, str]) -> None:
        """Take an opening tag."""

    def end(self, name: str) -> None:
        """Take a closing tag."""

    def read(self) -> None:
        """Go through the file."""
        self.parser.StartElementHandler = self._enter
        self.parser.EndElementHandler = self._leave
        self.parser.StartDoctypeDeclHandler = self._refuse_definitions
        fed = 0
        try:
            for block in self.file.blocks():
                if not fed:  # XML allows nothing before its declaration, but editors leave blank lines there
                    self._blank_lines += block[: len(block) - len(block.lstrip())].count("\n")
                    block = block.lstrip()
                data = block.encode("utf-8", "replace")
                self.parser.Parse(data, False)
                fed += len(data)
                if fed - self.parser.CurrentByteIndex > limits.MAX_LINE_CHARS:
                    raise ValueError(
                        f"line {self.line}: a tag is over the limit of {limits.MAX_LINE_CHARS:,} bytes"
                    )
        except expat.ExpatError as error:
            raise ValueError(
                f"line {self.line} is not well-formed XML: {expat.ErrorString(error.code)}"
            ) from None
        try:
            self.parser.Parse(b"", True)
        except expat.ExpatError:
            raise ValueError(f"line {self.line}: the XML ends too early; is the file cut short?") from None

    def _enter(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        self.path.append(name)
        if len(self.path) > limits.MAX_XML_DEPTH:
            raise ValueError(
                f"line {self.line}: elements are nested over the limit of {limits.MAX_XML_DEPTH} deep"
            )
        self.start(name, attributes)

    def _leave(self, _: str) -> None:
        self.end(self.path.pop())

    def _refuse_definitions(self, name: str, system: str | None, public: str | None, internal: int) -> None:
        if internal or system:
            raise ValueError(
                f"line {self.line}: XML entities and DTDs are not read (the limit is 0 entity definitions); "
                "remove the DOCTYPE"
            )


def is_xml(file: TextFile) -> bool:
    """Whether the file starts as XML does."""
    return re.match(r"\s*<[?!A-Za-z]", file.head) is not None and not re.match(r"\s*<\w+>[,;\t]", file.head)


class _RootFound(Exception):
    pass


class _RootReader(XmlReader):
    def start(self, name: str, attributes: dict[str, str]) -> None:
        raise _RootFound(name)


def root_name(file: TextFile) -> str:
    """The name of the outermost element."""
    try:
        _RootReader(file).read()
    except _RootFound as found:
        return str(found)
    return ""
