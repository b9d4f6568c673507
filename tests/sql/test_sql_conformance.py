import pytest

from kstar_stream.testing import SourceConformance
from tests.sql.helpers import make_table, opened
from tests.support.databases import load_edges


class TestIntegerKeys(SourceConformance):
    @pytest.fixture(autouse=True)
    def _database(self, url):
        self.url = url

    def open_source(self, edges):
        load_edges(self.url, "edges", edges)
        return opened(self.url, "url")


class TestTextKeysInThreads(SourceConformance):
    """In MariaDB's default collation, which ignores letter case."""

    @pytest.fixture(autouse=True)
    def _database(self, mariadb_url):
        self.url = mariadb_url

    def vertex(self, number):
        return f"Café {number}"

    def open_source(self, edges):
        columns = "source VARCHAR(20), target VARCHAR(20), weight INT"
        make_table(self.url, columns, ", ".join(map(repr, edges)))
        return opened(self.url, "sync engine")
