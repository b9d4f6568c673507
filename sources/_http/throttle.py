"""When a source may next send: its rate limit, and the pauses that servers ask for."""

import asyncio
import math
from time import monotonic

from kstar_stream._model.errors import SourceError

_LONGEST_PAUSE = 300  # beyond this, waiting in silence would look like a hang


class Throttle:
    """Holds only times, so it outlasts any one event loop."""

    def __init__(self, rate: float | None) -> None:
        self._rate = rate
        self._next_turn = self._paused_until = -math.inf

    def __reduce__(self) -> tuple[type["Throttle"], tuple[float | None]]:
        return Throttle, (self._rate,)  # another machine has another clock

    def pause(self, seconds: float) -> None:
        self._paused_until = max(self._paused_until, monotonic() + seconds)

    async def wait_for_turn(self) -> None:
        # Nothing is booked ahead, so a cancelled request uses no turn and a pause ends in no burst.
        while (delay := max(self._next_turn, self._paused_until) - monotonic()) > 0:
            if (pause := self._paused_until - monotonic()) > _LONGEST_PAUSE:
                raise SourceError(
                    f"the server asked for no requests for another {pause:,.0f} s; try again then"
                )
            await asyncio.sleep(delay)
        if self._rate is not None:
            self._next_turn = monotonic() + 1 / self._rate
