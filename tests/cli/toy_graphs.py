"""A third party's sources, as the `plug_in` fixture installs them."""

import asyncio
import signal
from datetime import date
from decimal import Decimal
from fractions import Fraction
from uuid import UUID

from kstar_stream import GraphSource
from kstar_stream.sources import FunctionSource, MemorySource

EXACT = Decimal("0.1000000000000000000000000001")


class Stalling(GraphSource):
    """One path is proven at once, and the next waits for ever."""

    async def successors(self, vertex):
        if vertex == "slow":
            await asyncio.Event().wait()
        return [("b", 1), ("slow", 5)] if vertex == "a" else []


class InterruptedFinalizer:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)


def open_graph(address, *, step="1", token=None):
    match address.removeprefix("toy:"):
        case "numbers":
            return FunctionSource(lambda n: [(n + 1, int(step)), (n * 2, int(step))])
        case "digits":
            return MemorySource([("1", "2", 7)])
        case "decimal":
            data = {"on": date(2020, 1, 2), "odd": float("nan"), (1, 2): {3}, "raw": b"\xff"}
            middle = UUID(int=1)
            return MemorySource([("a", middle, EXACT, data), (middle, (1, "x"), EXACT)])
        case "fraction":
            return MemorySource([("a", "b", Fraction(1, 3))])
        case "stalling":
            return Stalling()
        case "finalizer":
            InterruptedFinalizer()
            return FunctionSource(lambda n: [(n + 1, 1)])
        case "nothing":
            return None
    raise RuntimeError(f"cannot log in to {address} with {token}")
