"""Refusals that a caller may recover from."""

from collections.abc import Iterable


class EmptyError(ValueError):
    """A file without data, which a folder may hold."""


class BadRowsError(ValueError):
    """Names the first of the rows that fail one check; missing="skip" leaves them all out."""

    def __init__(self, message: str, lines: Iterable[int] = (), few: bool = True) -> None:
        super().__init__(message)
        self.lines = set(lines)
        self.few = bool(few)
        """Whether most rows are sound, so that skipping is worth advising."""
