"""Tries work again after a failure that may pass.

A schedule is an iterable of pauses in seconds, one before each retry. When it runs out, or a
failure is not transient, that failure is raised as it is.
"""

import random
import time
from collections.abc import Awaitable, Callable, Iterable, Iterator
from typing import TypeVar

import anyio

Result = TypeVar("Result")

_LONGEST_BACKOFF = 100  # as a multiple of the first
_jitter = random.SystemRandom()  # leaves a program's seeded generator alone


async def retry(
    attempt: Callable[[], Awaitable[Result]],
    pauses: Iterable[float],
    is_transient: Callable[[Exception], bool],
    wait: Callable[[float], Awaitable[None]] = anyio.sleep,
) -> Result:
    """Await `attempt()` until it succeeds."""
    for pause in pauses:
        try:
            return await attempt()
        except Exception as error:
            if not is_transient(error):
                raise
        await wait(pause)
    return await attempt()


def retry_blocking(
    attempt: Callable[[], Result],
    pauses: Iterable[float],
    is_transient: Callable[[Exception], bool],
) -> Result:
    """As `retry`, for work in a thread."""

    async def call() -> Result:
        return attempt()

    async def wait(seconds: float) -> None:
        time.sleep(seconds)

    try:  # nothing in it suspends, so one step runs it to its end without an event loop
        retry(call, pauses, is_transient, wait).send(None)
    except StopIteration as finished:
        result: Result = finished.value
    return result


def backoff(first: float, retries: int) -> Iterator[float]:
    """Pauses that double. Each is cut by up to half at random, so that clients spread out."""
    for number in range(retries):
        yield first * min(2**number, _LONGEST_BACKOFF) * _jitter.uniform(0.5, 1)


def polling(interval: float, seconds: float) -> Iterator[float]:
    """Equal pauses, until `seconds` after the first try began."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        yield interval
