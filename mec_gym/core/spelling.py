"""Messages for names that do not exist."""

from collections.abc import Iterable
from difflib import get_close_matches


def unknown(kind: str, name: object, known: Iterable[str], owner: str = "") -> str:
    """Say that `name` is no `kind`, with the nearest valid name and, if they are few, all of them."""
    names = {option.lower(): option for option in known}
    message = f"unknown {kind} {name!r}" + (f" for {owner}" if owner else "")
    if not names:
        return f"{message}, which takes none"
    nearest = names[get_close_matches(str(name).lower(), names, n=1, cutoff=0)[0]]
    choices = f" (choose from {', '.join(names.values())})" if len(names) <= 14 else ""
    return f"{message}; did you mean {nearest!r}?{choices}"
