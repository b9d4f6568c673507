"""Makes one Ctrl-C enough.

KeyboardInterrupt can be raised anywhere. A finalizer swallows it, so it is then raised again. A
library may be left holding a lock, so the program exits by force if cleaning up takes too long.
"""

import _thread
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

INTERRUPTED = 130
_SECONDS_TO_CLEAN_UP = 10

_is_interrupted = False


def watch_for_interrupts() -> None:
    # A background job ignores Ctrl-C, and must go on ignoring it.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _on_interrupt)
        sys.unraisablehook = _on_swallowed


def _on_interrupt(*_: object) -> None:
    global _is_interrupted
    _is_interrupted = True
    _later(_SECONDS_TO_CLEAN_UP, lambda: os._exit(INTERRUPTED))
    raise KeyboardInterrupt


def _on_swallowed(unraisable: Any) -> None:
    if unraisable.exc_type is KeyboardInterrupt:
        _later(0.05, _thread.interrupt_main)
    elif not _is_interrupted:  # Ctrl-C leaves half-built objects, whose finalizers fail
        sys.__unraisablehook__(unraisable)


def _later(seconds: float, action: Callable[[], None]) -> None:
    timer = threading.Timer(seconds, action)
    timer.daemon = True
    timer.start()
