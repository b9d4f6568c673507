import asyncio
import os
from types import SimpleNamespace

import pytest

from kstar_stream.sources._http import limits
from tests.http import servers
from tests.support.mediawiki import running_mediawiki


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in list(os.environ):
        if name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)


@pytest.fixture
def clock(monkeypatch):
    """The time as the throttle and the test servers see it. It starts at 0, and a wait skips."""
    clock = SimpleNamespace(now=0)

    async def skip(seconds):
        clock.now += seconds + 1e-9  # a real wait is never short, even by a rounding error
        await asyncio.sleep(0)

    monkeypatch.setattr(limits, "sleep", skip)
    for module in (limits, servers):
        monkeypatch.setattr(module, "monotonic", lambda: clock.now)
    return clock


@pytest.fixture(scope="session")
def blank_wiki():
    """Each test loads its own links."""
    with running_mediawiki() as wiki:
        yield wiki
