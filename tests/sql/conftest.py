from itertools import count

import pytest
import trustme

from kstar_stream.sources._sql import prefetch
from tests.support.databases import execute, running_mariadb, running_postgresql

_numbers = count()


@pytest.fixture(scope="session")
def postgresql():
    with running_postgresql() as server:
        yield server


@pytest.fixture(scope="session")
def authority():
    return trustme.CA()


@pytest.fixture(scope="session")
def mariadb(authority):
    with running_mariadb(authority) as server:
        yield server


@pytest.fixture
def quick_link(monkeypatch):
    """A busy machine must not pass for a slow link."""
    monkeypatch.setattr(prefetch, "SLOW_SECONDS", 1e9)


@pytest.fixture
def sqlite_url(tmp_path):
    url = f"sqlite:///{tmp_path}/graph.db"
    execute(url, "PRAGMA user_version = 1")
    return url


@pytest.fixture
def postgresql_url(postgresql):
    name = f"test{next(_numbers)}"
    execute(postgresql.url, f"CREATE DATABASE {name}")
    return f"{postgresql.url.rpartition('/')[0]}/{name}"


@pytest.fixture
def mariadb_url(mariadb):
    name = f"test{next(_numbers)}"
    execute(mariadb.url, f"CREATE DATABASE {name} CHARACTER SET utf8mb4")
    return f"{mariadb.url.rpartition('/')[0]}/{name}"


@pytest.fixture(params=["sqlite", "postgresql", "mariadb"])
def url(request):
    """A new, empty database of each kind."""
    return request.getfixturevalue(f"{request.param}_url")


@pytest.fixture(params=["postgresql", "mariadb"])
def server_url(request):
    return request.getfixturevalue(f"{request.param}_url")
