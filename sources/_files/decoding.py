"""Bytes to numbered lines, whatever the encoding and the line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import TypeAlias

from kstar_stream._model.messages import option, shown
from kstar_stream.sources._files import limits
from kstar_stream.sources._files.request import Request
from kstar_stream.sources._files.unpacking import Bytes

Line: TypeAlias = tuple[int, str]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w.-]+)""", re.IGNORECASE)
_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)
_UNDECODED = re.compile("[\udc80-\udcff]")
_DECODED = re.compile("[^\0-\x7f\udc80-\udcff]")
# What other code pages look like when read as the Western one.
_NOT_WESTERN = re.compile(r"[^\0-\x7f]{4}|[À-ÿ]{3}|[\ufffd¤¦¨¬¯\xb8]|[£¥³¹¼¾Ÿ¿][a-zà-ÿ]|[a-z][£¹¿]")


class Text:
    """The text of a file. It can be read once, by `lines` or by `whole`, after any `peek`."""

    def __init__(self, request: Request, data: Bytes) -> None:
        self._request, self._data = request, data
        self._encoding = _known_encoding(request, data.head)
        self._stream = io.TextIOWrapper(
            io.BufferedReader(data, 2**16), self._encoding or "utf-8", "surrogateescape"
        )
        self._peeked: list[str] = []
        self._first_line_in: dict[str, int] = {}

    def peek(self) -> Iterator[str]:
        """The opening lines that are not blank. They may be cut short, or not fully decoded."""
        size = 0
        for number, line in enumerate(chain(self._peeked[:], self._pieces()), 1):
            if number > len(self._peeked):
                self._peeked.append(line)
            if number > self._request.skip_lines and (bare := _FENCE.sub("", line.strip())):
                yield bare
            size += len(line)
            if size > 2**20:
                return

    def lines(self) -> Iterator[Line]:
        pieces, longest = chain(self._peeked, self._pieces()), limits.LINE_CHARACTERS
        skipped = self._request.skip_lines
        for number, line in enumerate(pieces, 1):
            if len(line) > longest and line[-1] != "\n":
                self._request.reject(f"is longer than the limit of {longest:,} characters", number)
                next((piece for piece in pieces if piece[-1] == "\n"), None)
            elif number > skipped:
                if "\0" in line:
                    line = self._unpadded(line, number)
                yield number, line if line.isascii() else self._repaired(line, number)

    def whole(self) -> str:
        """All the text, with no limit on a line, since one line of JSON or XML may be the file."""
        text = "".join(chain(self._peeked, self._pieces()))
        if text.lstrip().startswith("```"):  # pasted from Markdown
            text = _FENCE.sub("", text)
        skipped = self._request.skip_lines
        if text.isascii() and not skipped:
            return text
        return "\n".join(
            "" if number <= skipped else line if line.isascii() else self._repaired(line, number)
            for number, line in enumerate(text.split("\n"), 1)
        )

    def utf8_from(self, line: int) -> memoryview | None:
        """The bytes from this line on, unless the file is known not to be UTF-8 with line feeds."""
        is_utf8 = codecs.lookup(self._encoding or "utf-8").name in ("utf-8", "utf-8-sig")
        data = self._data.whole() if is_utf8 and "cp1252" not in self._first_line_in else None
        if data is None:
            return None
        start = len(codecs.BOM_UTF8) if data.startswith(codecs.BOM_UTF8) else 0
        for _ in range(line - 1):
            start = data.find(b"\n", start) + 1
            if not start:
                return None
        has_lone_returns = data.count(b"\r", 0, start) != data.count(b"\r\n", 0, start)
        return None if has_lone_returns else memoryview(data)[start:]

    def _pieces(self) -> Iterator[str]:
        try:
            yield from iter(partial(self._stream.readline, limits.LINE_CHARACTERS + 1), "")
        except UnicodeError as error:
            cure = "it may be cut short, or need another {encoding=}"
            raise self._request.error(f"is not valid {self._encoding}", cure=cure) from error

    def _unpadded(self, line: str, number: int) -> str:
        """Fixed-width exports pad their cells with NUL. Anywhere else it means binary data."""
        if re.search(r'\0[^\0\s,;|"]', line):
            fault = "holds NUL bytes, so this is no format that can be read"
            self._request.reject(fault, number, "if it is text, give {encoding=}")
            return ""
        return line.replace("\0", "")

    def _repaired(self, line: str, number: int) -> str:
        """`line`, read as cp1252 if the file is not UTF-8 and looks Western European."""
        request, seen = self._request, self._first_line_in
        line = line.lstrip("\ufeff")  # files that were joined keep their marks
        fault = None
        if not _UNDECODED.search(line):
            if not line.isascii():
                seen.setdefault("UTF-8", number)
        elif self._encoding:
            fault = f"is not valid {self._encoding.removesuffix('-sig')}"
        elif _DECODED.search(line):
            fault = "mixes UTF-8 with another encoding"
        else:
            line = line.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
            if _NOT_WESTERN.search(line):
                fault = "is not UTF-8, and its code page is unclear"
            elif "cp1252" not in seen:
                seen["cp1252"] = number
                note = "not UTF-8, so read as cp1252; if names look wrong, give "
                request.notes.append(note + option("encoding"))
        if not fault and len(seen) == 2:
            fault = "mixes encodings: line {UTF-8} is UTF-8 and line {cp1252} is not".format(**seen)
            seen.popitem()
        if fault:
            cure = "save the file as UTF-8, or name its encoding, as in {encoding='cp1250'}"
            request.reject(f"{shown(line.strip())} {fault}", number, cure)
            return ""
        return line


def _known_encoding(request: Request, head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if request.encoding:
        return request.encoding
    if re.match(rb"(?:[^\0]\0){3}", head):
        return "utf-16-le"
    if re.match(rb"(?:\0[^\0]){3}", head):
        return "utf-16-be"
    if declared := _DECLARED.match(head):
        try:
            return io.TextIOWrapper(io.BytesIO(), declared[1].decode()).encoding
        except LookupError:
            fault = f"declares the unknown encoding {shown(declared[1].decode())}"
            raise request.error(fault, 1, "give {encoding=}") from None
    return None
