"""Everything that is shown: results on stdout, messages and the progress line on stderr."""

import itertools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from kstar_stream._cli.secrets import SECRETS
from kstar_stream._cli.text import printable

_SECONDS_BETWEEN_FRAMES = 0.1
_ERASE_LINE = "\r\x1b[K"

_lock = threading.RLock()
_progress_is_shown = False


def is_terminal(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def width_of(stream: TextIO) -> int:
    return os.get_terminal_size(stream.fileno()).columns or 80


def emit(text: str) -> None:
    """Write results now. They may be bound for the same terminal, if only through a pipe."""
    with _lock:
        _erase_progress()
        sys.stdout.write(text)
        sys.stdout.flush()


def say(message: str) -> None:
    """Write one line to stderr."""
    line = printable(SECRETS.hide(message))
    with _lock, suppress(OSError):  # the results still matter if nobody reads the messages
        _erase_progress()
        print(line, file=sys.stderr, flush=True)


@contextmanager
def progress(describe: Callable[[], str]) -> Iterator[None]:
    """Keep `describe()` on the last line of a terminal."""
    if not is_terminal(sys.stderr):
        yield
        return
    done = threading.Event()
    painter = threading.Thread(target=_paint, args=(describe, done), daemon=True)
    painter.start()
    try:
        yield
    finally:
        with _lock:
            done.set()
            _erase_progress()


def _paint(describe: Callable[[], str], done: threading.Event) -> None:
    global _progress_is_shown
    for spinner in itertools.cycle("-\\|/"):
        if done.wait(_SECONDS_BETWEEN_FRAMES):
            return
        with _lock, suppress(OSError):
            if not done.is_set():
                # A line that wrapped could not be erased.
                line = f"{spinner} {describe()}"[: width_of(sys.stderr) - 1]
                _progress_is_shown = True
                print(_ERASE_LINE + line, end="", file=sys.stderr, flush=True)


def _erase_progress() -> None:
    global _progress_is_shown
    if _progress_is_shown:
        _progress_is_shown = False
        print(_ERASE_LINE, end="", file=sys.stderr, flush=True)
