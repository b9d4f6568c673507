"""Makes one Ctrl-C enough.

KeyboardInterrupt lands anywhere: in a finalizer, which swallows it, or in a library that is left
holding a lock.
"""

import _thread
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

EXIT_CODE = 130
_SECONDS_TO_CLEAN_UP = 10

_is_interrupted = False


def watch_for_interrupts() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # or it is to be ignored
        signal.signal(signal.SIGINT, _on_interrupt)
        sys.unraisablehook = _on_swallowed


def _on_interrupt(*_: object) -> None:
    global _is_interrupted
    _is_interrupted = True
    _later(_SECONDS_TO_CLEAN_UP, lambda: os._exit(EXIT_CODE))
    raise KeyboardInterrupt


def _on_swallowed(unraisable: Any) -> None:
    if unraisable.exc_type is KeyboardInterrupt:
        _later(0.05, _thread.interrupt_main)
    elif not _is_interrupted:  # objects that it left half built complain as they go
        sys.__unraisablehook__(unraisable)


def _later(seconds: float, action: Callable[[], None]) -> None:
    timer = threading.Timer(seconds, action)
    timer.daemon = True
    timer.start()
