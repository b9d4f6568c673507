"""How hard a source may press a server: its options, and the throttle and meter that keep them."""

import math
import re
from asyncio import sleep
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from time import monotonic

from kstar_stream._arguments import checked_count
from kstar_stream._model.errors import SourceError
from kstar_stream._model.messages import counted, message
from kstar_stream.sources._checks import checked_amount

MEBIBYTE = 2**20
_LONGEST_PAUSE = 300  # seconds; a longer wait in silence would look like a hang
_SLOW_REPLY = 1  # seconds


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The numeric options of a source, as `HTTPSource` and `MediaWikiSource` describe them."""

    concurrency: int
    rate: float | None
    timeout: float
    retries: int
    backoff: float
    max_reply_bytes: int
    max_pages: int
    cooldown: float = 0

    def __post_init__(self) -> None:
        for name in ("concurrency", "max_reply_bytes", "max_pages"):
            checked_count(name, getattr(self, name), 1)
        checked_count("retries", self.retries, 0)
        checked_amount("timeout", self.timeout)
        checked_amount("backoff", self.backoff, may_be_zero=True)
        checked_amount("cooldown", self.cooldown, may_be_zero=True)
        if self.rate is not None:
            checked_amount("rate", self.rate)


class CapError(SourceError):
    """The source has sent `max_requests` requests."""


class Meter:
    """Counts a source's requests, and stops them at its cap."""

    __slots__ = ("count", "most")  # hidden from the digest of a method whose object holds this

    def __init__(self) -> None:
        self.count = 0
        self.most: int | None = None

    def check(self) -> None:
        if self.most is not None and self.count >= self.most:
            sent = counted(self.count, "request")
            raise CapError(message("{sent} sent so far; raise {max_requests=} to go on", sent=sent))


class Throttle:
    """Decides when the next request may be sent. It holds only times, so any loop may use it."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._next_turn = self._paused_until = -math.inf

    def __reduce__(self) -> tuple[type["Throttle"], tuple[Limits]]:
        return Throttle, (self._limits,)  # times from this machine's clock mean nothing on another

    def pause(self, seconds: float) -> None:
        """Hold back every request of the source."""
        self._paused_until = max(self._paused_until, monotonic() + seconds)

    async def wait_for_turn(self) -> None:
        # Nothing is booked ahead: a cancelled request uses no turn, and no burst follows a pause.
        while (delay := max(self._next_turn, self._paused_until) - monotonic()) > 0:
            if (pause := self._paused_until - monotonic()) > _LONGEST_PAUSE:
                raise SourceError(
                    f"the server asked for no requests for another {pause:,.0f} s; try again then"
                )
            await sleep(delay)
        if self._limits.rate is not None:
            self._next_turn = monotonic() + 1 / self._limits.rate

    @contextmanager
    def cooling_down_if_slow(self) -> Iterator[None]:
        """Pause for `cooldown` if the request in this block is slow, as a strained server's are."""
        began = monotonic()
        try:
            yield
        finally:
            if monotonic() - began > _SLOW_REPLY:
                self.pause(self._limits.cooldown)


def retry_after(headers: Mapping[str, str]) -> float | None:
    """Seconds to wait. A date is measured on the server's clock, which may not agree with ours."""
    text = headers.get("Retry-After", "").strip()
    if not text and headers.get("X-RateLimit-Remaining") == "0":
        text = headers.get("X-RateLimit-Reset", "")
    now = _date(headers.get("Date", "")) or datetime.now(UTC)
    if re.fullmatch(r"[0-9]{1,10}(\.[0-9]+)?", text):
        is_unix_time = float(text) > 10**9
        return max(0.0, float(text) - is_unix_time * now.timestamp())
    then = _date(text)
    return None if then is None else max(0.0, (then - now).total_seconds())


def _date(text: str) -> datetime | None:
    try:
        date = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return date if date.tzinfo else date.replace(tzinfo=UTC)  # the asctime form names no zone
