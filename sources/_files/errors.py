"""The readers' error, and the wording that their messages share."""

from collections.abc import Sequence

from kstar_stream._model.errors import KStarError


class GraphFileError(KStarError):
    """A file is unreadable, malformed or ambiguous. `line` is `None` if no one line is at fault."""

    def __init__(self, message: str, *, path: str | None = None, line: int | None = None) -> None:
        super().__init__(message)
        self.path = path
        self.line = line


def shown(value: object) -> str:
    """A value from a file, short and safe to print on a terminal."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def listed(items: Sequence[str]) -> str:
    more = f" and {len(items) - 20:,} more" if len(items) > 20 else ""
    return ", ".join(items[:20]) + more


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
