"""A graph in a SQL table.

source → database (slots, retries) → attempt (one connection, and how to stop it)
       → reader (the queries), planned once from the relation, its columns, keys and indexes
"""

from kstar_stream.sources._sql.indexes import MissingIndexWarning
from kstar_stream.sources._sql.source import SQLSource

__all__ = ["MissingIndexWarning", "SQLSource"]
