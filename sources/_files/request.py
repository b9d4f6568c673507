"""One reading of one file: the options that all readers take, and what they tell the caller."""

import inspect
import io
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from importlib import import_module
from typing import Any, Self, TypeAlias

from kstar_stream._model.errors import KStarError
from kstar_stream._model.messages import Message, message, option, shown
from kstar_stream.sources._extras import missing_extra

Path: TypeAlias = str | os.PathLike[str]
# A name, or a position counted from 1.
Column: TypeAlias = str | int

FILE_FORMATS = (
    *("arrows", "csv", "dimacs", "dot", "gexf", "gml", "graphml", "json", "jsonl", "matrix"),
    *("mtx", "networkx", "pajek", "parquet", "sif", "streets", "tntp", "xlsx"),
)
WHITESPACE = " "  # as a delimiter, this stands for any run of spaces and tabs
AS_CSV = "for a plain table, give {file_format='csv'}"  # the cure for a wrong guess at the format

_DELIMITER_WORDS = {"tab": "\t", "\\t": "\t", "space": WHITESPACE, "whitespace": WHITESPACE}
_MEANT = {"undirected": "directed=False", "unweighted": "weight=None"}


class GraphFileError(KStarError):
    """A file is unreadable, malformed or ambiguous. `line` is `None` if no one line is at fault."""

    def __init__(self, message: str, *, path: str | None = None, line: int | None = None) -> None:
        super().__init__(message)
        self.path = path
        self.line = line


class GraphFileWarning(UserWarning):
    """A file was read, but it may have been meant another way. The message says how to tell."""


@dataclass(kw_only=True)
class Options:
    """How a file is laid out. Whatever is left unset is worked out from the file."""

    file_format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skip_lines: int = 0
    comment: str | None = None
    sheet: str | None = None
    member: str | None = None

    def __post_init__(self) -> None:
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

    def _invalid(self, name: str, expected: str) -> ValueError:
        return ValueError(option(name) + f" is {expected}, not {getattr(self, name)!r}")


@dataclass(kw_only=True)
class Request(Options):
    path: Path
    columns: Mapping[str, Column | None]
    """The column that the caller chose for each role. The first two roles identify a header."""
    on_bad_row: Callable[[GraphFileError], None] | None = None
    """If this is set, it is told of each bad row, and reading goes on."""
    unit: str = "line"
    """What the places in this file are called."""
    notes: list[str] = field(default_factory=list)
    """What was inferred or passed over, for the summary."""
    doubts: list[str] = field(default_factory=list)
    """The warnings to give if the file is read."""
    advice: str = ""
    """A likely cause of failure, which is added to any error."""

    @classmethod
    def of(cls, reader: Any, path: Path, columns: dict[str, Any], options: dict[str, Any]) -> Self:
        """Check the arguments of `reader`."""
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"expected a path, or '-' for standard input, not {path!r}")
        for role, column in columns.items():
            if isinstance(column, bool) or not isinstance(column, Column | None):
                raise TypeError(f"{role} is a column's name or its position, not {column!r}")
        shared = [each.name for each in fields(Options)]
        for name in options:
            if name not in shared:
                known = [*inspect.getfullargspec(reader).kwonlyargs, *shared]
                meant = _MEANT.get(name) if "directed" in known else None
                cure = f"give {meant}" if meant else f"it has {', '.join(known)}"
                called = "read_pairs" if "start" in known else "from_file"
                raise TypeError(f"{called} has no option {name!r}; {cure}")
        return cls(path=path, columns=columns, **options)

    @property
    def name(self) -> str:
        name = os.fsdecode(self.path)
        return "standard input" if self.path == "-" else name if name.isprintable() else repr(name)

    @property
    def wants_edges(self) -> bool:
        return "source" in self.columns

    @property
    def wants_nodes(self) -> bool:
        return "vertex" in self.columns

    @property
    def main_roles(self) -> list[str]:
        """The two ends, or x and y."""
        return list(self.columns)[:2]

    @property
    def describes_a_table(self) -> bool:
        """Whether the caller said how rows are laid out, and so wants them read as they stand."""
        by_position = any(str(self.columns[role]).isdecimal() for role in self.main_roles)
        return by_position or self.file_format == "csv" or self.header is not None

    def error(
        self, fault: str, line: int | None = None, cure: str = "", **values: Any
    ) -> GraphFileError:
        """`fault` is plain text, and `cure` is a `message` template for the `values`."""
        text = self._placed(fault, line, cure, values) + (self.advice and ". " + self.advice)
        return GraphFileError(text, path=os.fsdecode(self.path), line=line)

    def reject(self, fault: str, line: int, cure: str = "", **values: Any) -> None:
        """Report a row that cannot be read. If this returns, the caller moves on to the next."""
        if self.on_bad_row is None:
            raise self.error(fault, line, cure, **values)
        self.on_bad_row(self.error(fault, line, cure, **values))

    def doubt(self, reading: str, line: int | None = None, cure: str = "", **values: Any) -> None:
        self.doubts.append(self._placed(reading, line, cure, values))

    def finish(self, *facts: str) -> str:
        """Give the warnings, as from the caller of `from_file`, and return the summary."""
        for doubt in self.doubts:
            warnings.warn(GraphFileWarning(doubt), stacklevel=4)
        return f"{self.name}: " + Message("; ").join([*facts, *self.notes])

    def library(self, module: str, extra: str) -> Any:
        try:
            return import_module(module)
        except ImportError as error:
            raise missing_extra(f"reading {self.name}", extra) from error

    @contextmanager
    def reading_as(self, kind: str) -> Iterator[None]:
        """Turn a library's failures into ours. On a damaged file, it may raise nearly anything."""
        try:
            yield
        except (GraphFileError, ImportError, MemoryError):
            raise
        except Exception as error:
            reason = shown(str(error) or type(error).__name__)
            fault = f"cannot be read as {kind}; it may be damaged or cut short ({reason})"
            raise self.error(fault) from error

    def _placed(self, fault: str, line: int | None, cure: str, values: dict[str, Any]) -> Message:
        place = self.name if line is None else f"{self.name}, {self.unit} {line}"
        return Message(f"{place}: ", fault, cure and "; " + message(cure, **values))
