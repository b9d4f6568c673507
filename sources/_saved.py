"""A graph and its index in one file, which holds only data. docs/prepared.md gives the format.

Every later release must open what this writes: tests/memory/saved/ pins it.
"""

import math
import os
import struct
import zlib
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, BinaryIO, NamedTuple

from kstar_stream._core.graphs.whole import WholeGraph, little_endian, unpacked_graph
from kstar_stream._model.messages import counted, message, option, printable, shown
from kstar_stream._model.source import Vertex
from kstar_stream.sources._cache.codec import UnknownTypeError, decode, encode
from kstar_stream.sources._files.formats import advising_on_memory
from kstar_stream.sources._files.request import Path, Request
from kstar_stream.sources._sphere import FARTHEST, is_on_earth

MAGIC = b"\x89KSTAR\r\n"
FORMAT = 1

_OPENING = struct.Struct("<8sII")  # the magic bytes, the format, the length of the header
_CHECKSUM = struct.Struct("<I")
_CURE = "save the graph again"
_NO_POINT = math.nan, math.nan


@dataclass(frozen=True, repr=False)
class SavedPoints:
    """Coordinates, which most searches do not need, and so are unpacked only on request."""

    request: Request
    vertices: Iterable[Vertex]
    packed: bytes
    geographic: bool
    crs: str | None

    @property
    def summary(self) -> str:
        return f"{self.request.name}: the points of a saved graph"

    @property
    def points(self) -> dict[Vertex, tuple[float, float]]:
        with self.request.reading_as("a saved graph"):
            numbers = _unpacked(self.packed, "d")
            pairs = zip(self.vertices, zip(numbers[::2], numbers[1::2], strict=True), strict=True)
            points = {vertex: point for vertex, point in pairs if not math.isnan(point[0])}
            if not all(map(is_on_earth if self.geographic else _is_in_plane, points.values())):
                raise ValueError("a point is out of range")
        return points


class SavedGraph(NamedTuple):
    graph: WholeGraph
    aliases: Mapping[Vertex, Sequence[Vertex]]
    summary: str | None
    points: SavedPoints | None = None


def write(path: Path, saved: SavedGraph, coordinates: Any) -> None:
    graph = saved.graph
    sections = _vertex_section(tuple(graph.numbers)) | graph.columns()
    if "exact_weights" in sections:
        sections["exact_weights"] = _encoded(tuple(sections["exact_weights"]), "the weights")
    if graph.data is not None:
        sections |= _data_sections(graph.data)
    if saved.aliases:
        sections["aliases"] = _encoded(dict(saved.aliases), "the vertices")
    header: dict[str, Any] = {"directed": bool(graph.directed)}
    header["allow_negative"] = bool(graph.allow_negative)
    if coordinates is not None:
        numbers = (each for vertex in graph.numbers for each in coordinates.get(vertex, _NO_POINT))
        sections["points"] = _packed(numbers, "d")
        header["geographic"] = bool(coordinates.geographic)
        header["crs"] = None if coordinates.crs is None else str(coordinates.crs)
    lengths = {name: len(section) for name, section in sections.items()}
    summary = None if saved.summary is None else "".join(saved.summary)
    text = _encoded({**header, "summary": summary, "sections": lengths}, "the header")
    checksum = 0
    with _replacing(path) as file:
        for piece in (_OPENING.pack(MAGIC, FORMAT, len(text)), text, *sections.values()):
            file.write(piece)
            checksum = zlib.crc32(piece, checksum)
        file.write(_CHECKSUM.pack(checksum))


def is_saved(path: object) -> bool:
    """A pipe is not looked at, since that would use up its opening bytes."""
    if isinstance(path, str | os.PathLike) and path != "-" and os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            return file.read(len(MAGIC)) == MAGIC
    return False


def read(path: Path, allow_negative: bool, options: Mapping[str, Any]) -> SavedGraph:
    """`options` are those of `from_file`."""
    with _reading(path) as (request, header, sections):
        data = _SavedData(request, sections) if "data" in sections else None
        _refuse_options(request, options, header["directed"], has_data=data is not None)
        if "exact_weights" in sections:
            sections["exact_weights"] = _decoded(sections["exact_weights"])
        settings = bool(header["directed"]), bool(header["allow_negative"] or allow_negative)
        vertices = _vertices_in(sections)
        graph = unpacked_graph(vertices, sections, data, *settings)
        aliases = _decoded(sections["aliases"]) if "aliases" in sections else {}
        if not all(each in graph.numbers for bearers in aliases.values() for each in bearers):
            raise ValueError("a name belongs to no vertex")
        facts = [
            f"{request.name}: a saved graph of {counted(len(graph.numbers), 'vertex', 'vertices')}",
            "with no index" if graph.hierarchy is None else "with an index",
            *([f"from {printable(header['summary'])}"] if header["summary"] else []),
        ]
        points = _points_in(request, header, sections, vertices)
        return SavedGraph(graph, aliases, ", ".join(facts), points)


def read_points(path: Path) -> SavedPoints:
    with _reading(path) as (request, header, sections):
        if points := _points_in(request, header, sections, _vertices_in(sections)):
            return points
        raise request.error("is a graph that was saved with no coordinates")


def _points_in(
    request: Request, header: Mapping[str, Any], sections: Mapping[str, bytes], vertices: Any
) -> SavedPoints | None:
    if "points" not in sections:
        return None
    geographic, crs = bool(header["geographic"]), header.get("crs")
    return SavedPoints(request, vertices, sections["points"], geographic, crs)


class _SavedData(Sequence[Any]):
    """The data of each edge, decoded when it is first asked for."""

    def __init__(self, request: Request, sections: Mapping[str, bytes]) -> None:
        self._request, self._text = request, sections["data"]
        self._offsets = _unpacked(sections["data_offsets"], "q")
        self._known: dict[int, Any] = {}

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def __getitem__(self, row: Any) -> Any:
        if row not in self._known:
            text = self._text[self._offsets[row] : self._offsets[row + 1]]
            with self._request.reading_as("a saved graph"):
                self._known[row] = _decoded(text)
        return self._known[row]

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))


@contextmanager
def _reading(path: Path) -> Iterator[tuple[Request, dict[str, Any], dict[str, Any]]]:
    """The header and the sections. Whatever fails in making sense of them is the file's fault."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"expected a path, not {shown(path)}")
    request = Request(path=path, columns={})
    with advising_on_memory(), request.reading_as("a saved graph"):
        try:
            with open(path, "rb") as file:
                contents = _contents(request, file)
        except OSError as error:
            raise request.error(f"cannot be read: {error.strerror or error}") from error
        yield request, *contents


def _contents(request: Request, file: BinaryIO) -> tuple[dict[str, Any], dict[str, Any]]:
    left, checksum = os.fstat(file.fileno()).st_size, 0

    def take(length: int) -> bytes:
        nonlocal left, checksum
        if not 0 <= length <= left or len(piece := file.read(length)) != length:
            raise request.error(f"is a saved graph that is damaged or cut short; {_CURE}")
        left, checksum = left - length, zlib.crc32(piece, checksum)
        return piece

    if not MAGIC.startswith(file.read(len(MAGIC))):
        raise request.error("is not a saved graph; read it with MemorySource.from_file")
    file.seek(0)
    _, version, length = _OPENING.unpack(take(_OPENING.size))
    if version != FORMAT:
        raise request.error(
            f"is a saved graph of format {version}, and this release reads format {FORMAT}; "
            f"upgrade kstar-stream, or {_CURE}"
        )
    header = _decoded(take(length))
    sections = {name: take(length) for name, length in header["sections"].items()}
    if _CHECKSUM.pack(checksum) != take(_CHECKSUM.size) or left:
        raise request.error(f"is a saved graph that is damaged: its checksum is wrong; {_CURE}")
    return header, sections


def _is_in_plane(point: tuple[float, float]) -> bool:
    return abs(point[0]) <= FARTHEST and abs(point[1]) <= FARTHEST


def _refuse_options(
    request: Request, options: Mapping[str, Any], directed: bool, has_data: bool
) -> None:
    """Nothing about a saved graph is left to choose, but asking for what it has does no harm."""
    harmless: dict[str, list[Any]] = {"weight": [...], "directed": [None, directed]}
    for name, value in options.items():
        is_kept = name == "optional_data" or (name == "data" and (has_data or not value))
        if not is_kept and value not in harmless.get(name, [None]):
            raise request.error(
                message(
                    "is a saved graph, which opens as it was saved; give {option} with the file "
                    "that it was made from, and save it again",
                    option=option(name, value if name == "directed" or value is None else ...),
                )
            )


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    """A new file, which takes the place of `path` only once it is whole."""
    target = os.path.realpath(path)
    if os.path.exists(target) and not os.path.isfile(target):
        raise OSError(f"{shown(os.fspath(path))} is not a plain file; give another path")
    draft = os.path.join(os.path.dirname(target), f".kstar-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            with suppress(OSError):
                os.chmod(draft, os.stat(target).st_mode)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        with suppress(OSError):
            os.remove(draft)


def _vertex_section(vertices: tuple[Vertex, ...]) -> dict[str, Any]:
    if set(map(type, vertices)) == {int}:
        with suppress(OverflowError):
            return {"int_vertices": _packed(vertices, "q")}
    return {"vertices": _encoded(vertices, "the vertices")}


def _vertices_in(sections: Mapping[str, bytes]) -> Any:
    if "int_vertices" in sections:
        return _unpacked(sections["int_vertices"], "q")
    return _decoded(sections["vertices"])


def _data_sections(data: Sequence[Any]) -> dict[str, bytes]:
    texts = [_encoded(datum, "the data of an edge") for datum in data]
    offsets = accumulate(map(len, texts), initial=0)
    return {"data": b"".join(texts), "data_offsets": _packed(offsets, "q")}


def _encoded(value: Any, what: str) -> bytes:
    try:
        return encode(value).encode()
    except UnknownTypeError as error:
        raise TypeError(
            f"cannot save {what}, where there is a value of type {error.kind}; use plain values "
            "(numbers, text, dates, tuples, lists, dicts), or pickle the graph"
        ) from None


def _decoded(text: bytes) -> Any:
    return decode(text.decode())


def _packed(numbers: Iterable[Any], code: str) -> bytes:
    return bytes(little_endian(array(code, numbers).tobytes(), code))


def _unpacked(packed: bytes, code: str) -> "array[Any]":
    return array(code, little_endian(packed, code))
