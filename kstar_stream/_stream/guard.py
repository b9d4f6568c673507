"""Keeps a stream to one step at a time.

A step calls users' code and lets other threads run. A second step that began then would find the
search half changed, which in the compiled core means freed memory. It is refused, not queued,
since a callback that waited for its own step would wait for ever.
"""

BUSY = "another thread, task or callback is reading this stream; read it from one at a time"


class Guarded:
    """Set `_idle = True` at the outset, and in a `finally` after each `_claim` that succeeds."""

    __slots__ = ("_idle",)
    _idle: bool

    def _claim(self) -> bool:
        # One instruction tests and clears the mark. A lock is slower, and Ctrl-C can leave it held.
        try:
            del self._idle
        except AttributeError:
            return False
        return True
