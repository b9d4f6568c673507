"""Writes results to stdout, and messages and the progress line to stderr.

The progress line is drawn here and not by rich's `Live`. That takes over stdout and sends it to
its own stream, or else draws over what stdout wrote. It also hides the cursor, which a forced exit
would leave hidden.
"""

import itertools
import os
import sys
import textwrap
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import TextIO

from kstar_stream import sources
from kstar_stream.messages import printable

_SECONDS_BETWEEN_FRAMES = 0.1
_ERASE_LINE = "\r\x1b[K"

_lock = threading.RLock()
_progress_is_shown = False


@dataclass(repr=False)
class Secrets:
    """What no message may show, whether we wrote it or a driver, a server or a plug-in did."""

    values: list[str] = field(default_factory=list)
    arguments: list[str] = field(default_factory=list)
    """The command's arguments, any of which may hold a password or a key."""


SECRETS = Secrets()


def is_terminal(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def width_of(stream: TextIO) -> int:
    return os.get_terminal_size(stream.fileno()).columns or 80


def emit(text: str) -> None:
    """Write results at once. Even through a pipe, they may reach the progress line's terminal."""
    with _lock:
        _erase_progress()
        sys.stdout.write(text)
        sys.stdout.flush()


def say(message: str) -> None:
    """Write one line to stderr. On a terminal, it wraps between words."""
    line = printable(sources.redact(message, SECRETS.values, found_in=SECRETS.arguments))
    with _lock, suppress(OSError):  # the results still matter if nobody reads the messages
        if is_terminal(sys.stderr):
            line = textwrap.fill(
                line,
                width_of(sys.stderr),
                subsequent_indent="  ",
                break_long_words=False,
                break_on_hyphens=False,
            )
        _erase_progress()
        print(line, file=sys.stderr, flush=True)


@contextmanager
def progress(describe: Callable[[], str]) -> Iterator[None]:
    """Keep `describe()` on the last line of a terminal."""
    if not is_terminal(sys.stderr):
        yield
        return
    done = threading.Event()
    threading.Thread(target=_paint, args=(describe, done), daemon=True).start()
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
                # The line is cut to fit, because one that wrapped could not be erased.
                line = f"{spinner} {describe()}"[: width_of(sys.stderr) - 1]
                _progress_is_shown = True
                print(_ERASE_LINE + line, end="", file=sys.stderr, flush=True)


def _erase_progress() -> None:
    global _progress_is_shown
    if _progress_is_shown:
        _progress_is_shown = False
        print(_ERASE_LINE, end="", file=sys.stderr, flush=True)
