"""The bytes of a file or of standard input, unpacked and held to the size limits."""

import gzip
import io
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from kstar_stream.sources._files import limits
from kstar_stream.sources._files.request import Request

_OTHER_PACKING = {
    b"BZh91AY": "bzip2",
    b"\xfd7zXZ": "xz",
    b"\x28\xb5\x2f\xfd": "Zstandard",
    b"7z\xbc\xaf": "7-Zip",
}


class Bytes(io.RawIOBase):
    """A stream whose `head` can be looked at first, even on a pipe."""

    def __init__(self, request: Request, stream: Any, packed: "Bytes | None" = None) -> None:
        self._request, self._stream, self._packed = request, stream, packed
        # Enough for any magic number, and then what has arrived.
        self.head = self._unread = stream.read(8) + stream.read1(1024)
        self.count = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._unread[: len(buffer)] or self._stream.read1(len(buffer))
        self._unread = self._unread[len(data) :]
        self.count += len(data)
        if fault := limits.size_fault(self.count, (self._packed or self).count):
            raise self._request.error(fault)
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def open_bytes(request: Request) -> Iterator[Bytes]:
    try:
        with ExitStack() as stack:
            if request.path == "-":
                if not hasattr(sys.stdin, "buffer"):
                    raise request.error("is closed; give the name of a file")
                data = Bytes(request, sys.stdin.buffer)
            else:
                file = stack.enter_context(open(request.path, "rb"))
                size = os.fstat(file.fileno()).st_size
                if fault := limits.size_fault(size, size):
                    raise request.error(fault)
                data = Bytes(request, file)
            if data.head.startswith(b"\x1f\x8b"):
                unpacked = gzip.GzipFile(fileobj=io.BufferedReader(data), mode="rb")
                data = Bytes(request, stack.enter_context(unpacked), packed=data)
            for magic, packing in _OTHER_PACKING.items():
                if data.head.startswith(magic):
                    raise request.error(f"is packed with {packing}; unpack it, or use gzip")
            yield data
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise request.error(f"the gzip data is damaged or cut short ({error})") from error
    except OSError as error:
        raise request.error(f"cannot be read: {error.strerror or error}") from error
