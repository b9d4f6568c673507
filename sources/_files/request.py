"""One reading of one file: the caller's options, and what there is to tell the caller."""

import inspect
import io
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from kstar_stream.sources._files.errors import GraphFileError

Path: TypeAlias = str | os.PathLike[str]
# A name, or a position counted from 1.
Column: TypeAlias = str | int

FILE_FORMATS = ("csv", "dimacs", "graphml", "json", "mtx", "parquet", "tntp", "xlsx")
WHITESPACE = " "
_MEANT = {"undirected": "directed=False", "unweighted": "weight=None"}
_DELIMITER_WORDS = {"tab": "\t", "\\t": "\t", "space": WHITESPACE, "whitespace": WHITESPACE}


def refuse_unknown(options: Mapping[str, object], reader: Callable[..., object]) -> None:
    """Python's own error would name `reader`, which the caller of `from_file` never sees."""
    for name in options:
        known = inspect.getfullargspec(reader).kwonlyargs
        meant = _MEANT.get(name) if "directed" in known else None
        cure = f"give {meant}" if meant else f"it has {', '.join(known)}"
        raise TypeError(f"from_file has no option {name!r}; {cure}")


@dataclass(kw_only=True)
class Request:
    path: Path
    columns: Mapping[str, Column | None]
    """What the caller said of each role, such as "source". The first two identify a header."""
    file_format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skip_lines: int = 0
    comment: str | None = None
    sheet: str | None = None

    flag_prefix: str = ""
    """Sets the command line's flags for this file apart from those for the graph."""
    on_bad_row: Callable[[GraphFileError], None] | None = None
    """Given this, reading goes on after a bad row."""
    unit: str = "line"
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not isinstance(self.path, str | os.PathLike):
            raise TypeError(f"expected a path, or '-' for standard input, not {self.path!r}")
        for role, column in self.columns.items():
            if isinstance(column, bool) or not isinstance(column, Column | None):
                raise TypeError(f"{role} is a column's name or its position, not {column!r}")
        self.delimiter = _DELIMITER_WORDS.get(self.delimiter or "", self.delimiter)
        if self.file_format not in (None, *FILE_FORMATS):
            raise self._invalid("file_format", f"one of {', '.join(FILE_FORMATS)}")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise self._invalid("delimiter", "one character, 'tab' or 'space'")
        if self.decimal not in (None, ".", ","):
            raise self._invalid("decimal", "'.' or ','")
        if self.header not in (None, True, False):
            raise self._invalid("header", "True or False")
        if not isinstance(self.skip_lines, int) or self.skip_lines < 0:
            raise self._invalid("skip_lines", "a whole number from 0 up")
        try:
            io.TextIOWrapper(io.BytesIO(), self.encoding or "utf-8")
        except LookupError:
            raise self._invalid("encoding", "the name of an encoding, such as cp1250") from None

    @property
    def name(self) -> str:
        name = os.fsdecode(self.path)
        return "standard input" if self.path == "-" else name if name.isprintable() else repr(name)

    def flag(self, option: str, value: object = None) -> str:
        """How to give `option`, on the command line and in Python."""
        if option in self.columns or option == "data":
            # A pairs file has a target column, as the graph does. A node file's are its own.
            flag = f"--{self.flag_prefix if 'target' in self.columns else ''}{option}-column"
        elif value is False:
            flag = "--undirected" if option == "directed" else f"--no-{self.flag_prefix}{option}"
        else:
            flag = f"--{self.flag_prefix}{option}".replace("_", "-")
        if value is None:
            return f"{flag} ({option}=)"
        typed = (
            "" if isinstance(value, bool) else f" {value if str(value).isalnum() else repr(value)}"
        )
        return f"{flag}{typed} ({option}={value!r})"

    def error(self, message: str, line: int | None = None) -> GraphFileError:
        place = self.name if line is None else f"{self.name}, {self.unit} {line}"
        return GraphFileError(f"{place}: {message}", path=os.fsdecode(self.path), line=line)

    def reject(self, message: str, line: int) -> None:
        """Report a row that cannot be read. If this returns, the caller moves on to the next."""
        if self.on_bad_row is None:
            raise self.error(message, line)
        self.on_bad_row(self.error(message, line))

    def summary(self, *facts: str) -> str:
        return f"{self.name}: {'; '.join([*facts, *self.notes])}"

    def _invalid(self, option: str, expected: str) -> ValueError:
        return ValueError(f"{self.flag(option)} is {expected}, not {getattr(self, option)!r}")
