"""The bytes of a file or of standard input, unpacked and held to the limits on size."""

import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from importlib import import_module
from typing import Any, Self

from kstar_stream._model.messages import listed, option, shown
from kstar_stream.sources._files import limits
from kstar_stream.sources._files.request import Request

# The opening bytes, the name, and the standard module, for each packing that is a plain stream.
_STREAMS = (
    (rb"\x1f\x8b", "gzip", "gzip"),
    (rb"BZh[1-9](?:1AY&|\x17rE8)", "bzip2", "bz2"),
    (rb"\xfd7zXZ", "xz", "lzma"),
)
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_NOT_DATA = re.compile(r"__MACOSX/|(?:^|/)(?:\.|readme|licen[cs]e|citation)|/$", re.IGNORECASE)
_HEAD_BYTES = 8 + 1024
_OPENING_BYTES = 2**21  # enough to find the layout of a graph file in


class Bytes(io.RawIOBase):
    """A stream whose `head` can be looked at before it is read, even on a pipe."""

    def __init__(
        self, request: Request, stream: Any, name: str, packing: str = "", file: Self | None = None
    ) -> None:
        self._request, self._stream, self._packing = request, stream, packing
        self.name = name
        """The name of the file, or of the member of a zip archive."""
        self.file: Bytes = file or self
        """The stream that this one is unpacked from, at the outermost."""
        self.count = 0
        self.is_workbook = False
        self._opening: list[bytes] | None = []
        # Enough for any magic number, and then whatever has arrived.
        self.head = self._taken(stream.read, 8) + self._taken(stream.read1, _HEAD_BYTES - 8)
        self._unread = memoryview(self.head)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._unread[: len(buffer)] or self._taken(self._stream.read1, len(buffer))
        self._unread = self._unread[len(data) :]
        buffer[: len(data)] = data
        return len(data)

    def whole(self) -> bytes | None:
        """Every byte from the start, or None if reading is past the opening. It can then go on."""
        if self._opening is None:
            return None
        pieces, self._opening = self._opening, None
        position = self.count - len(self._unread)
        while piece := self._taken(self._stream.read1, 2**20):
            pieces.append(piece)
        data = b"".join(pieces)
        self._opening, self._unread = [data], memoryview(data)[position:]
        return data

    def _taken(self, read: Any, size: int) -> bytes:
        with self._request.reading_as(self._packing) if self._packing else nullcontext():
            data: bytes = read(size)
        self.count += len(data)
        if fault := limits.size_fault(self.count, self.file.count):
            raise self._request.error(fault)
        if self._opening is not None and data:
            self._opening.append(data)
            if self.count > (_OPENING_BYTES if self._request.wants_edges else _HEAD_BYTES):
                self._opening = None
        return data


@contextmanager
def open_bytes(request: Request) -> Iterator[Bytes]:
    try:
        with ExitStack() as stack:
            data = Bytes(request, _open_file(request, stack), request.name)
            for _ in range(limits.PACKINGS + 1):
                if (inner := _unpacked(request, data, stack)) is None:
                    yield data
                    return
                data = inner
            fault = f"is packed more than the limit of {limits.PACKINGS} times over; unpack it"
            raise request.error(fault)
    except OSError as error:
        raise request.error(f"cannot be read: {error.strerror or error}") from error


def _open_file(request: Request, stack: ExitStack) -> Any:
    if request.path == "-":
        if not hasattr(sys.stdin, "buffer"):
            raise request.error("is closed; give the name of a file")
        return sys.stdin.buffer
    file = stack.enter_context(open(request.path, "rb"))  # noqa: SIM115
    size = os.fstat(file.fileno()).st_size
    if fault := limits.size_fault(size, size):
        raise request.error(fault)
    return file


def _unpacked(request: Request, data: Bytes, stack: ExitStack) -> Bytes | None:
    """What is inside `data`, if it is packed."""
    for magic, packing, module in _STREAMS:
        if re.match(magic, data.head):
            stream = stack.enter_context(import_module(module).open(io.BufferedReader(data)))
            name = re.sub(r"(?i)\.(?:gz|bz2|xz)$", "", data.name)
            return Bytes(request, stream, name, packing, data.file)
    if not data.head.startswith(_ZIP):
        return None
    import zipfile

    content = data.whole() or b""  # an archive is read from its end
    with request.reading_as("zip"):
        archive = stack.enter_context(zipfile.ZipFile(io.BytesIO(content)))
        names = archive.namelist()
        if any(name.startswith("xl/") for name in names):
            unpacked = sum(member.file_size for member in archive.infolist())
            if fault := limits.size_fault(unpacked, data.file.count):
                raise request.error(fault)
            data.is_workbook = True
            return None
        name = _member(request, names)
        if archive.getinfo(name).flag_bits & 1:
            raise request.error("is an encrypted zip archive; unpack it")
        return Bytes(request, stack.enter_context(archive.open(name)), name, "zip", data.file)


def _member(request: Request, names: list[str]) -> str:
    if "mimetype" in names and "content.xml" in names:
        raise request.error("is an OpenDocument file, which is not read; save it as xlsx or CSV")
    if request.member is None:
        found = [name for name in names if not _NOT_DATA.search(name)]
        # A shapefile is several files, and the main one gets the advice on converting it.
        found = [name for name in found if name.lower().endswith(".shp")][:1] or found
    else:
        found = [name for name in names if name == request.member]
        found = found or [name for name in names if name.rpartition("/")[2] == request.member]
    if len(found) != 1:
        files = listed(shown(name) for name in names if not name.endswith("/"))
        raise request.error(f"is a zip archive of {files}; choose one with " + option("member"))
    request.notes.append(f"{shown(found[0])} in the zip archive")
    return found[0]
