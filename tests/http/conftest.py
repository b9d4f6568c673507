import os

import pytest

from tests.support.mediawiki import running_mediawiki


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in list(os.environ):
        if name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def blank_wiki():
    """Each test loads its own links."""
    with running_mediawiki() as wiki:
        yield wiki
