"""What the database has said about a table, kept for the next source that reads it.

A server may make a source for each request. On PostgreSQL, such a source starts from the facts
that an earlier one learnt. They go with a stamp of the tables' definitions, which its first
look-up compares, so a table that has changed since is studied afresh.
"""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

import sqlalchemy as sql

from kstar_stream.sources._sql.attempt import Client

Answer = TypeVar("Answer")

_MOST_KEPT = 256
# Each table's columns, its indexes, and the number of digits in its size.
_STAMP = """(
    SELECT string_agg(concat(
        ARRAY(SELECT (attname, atttypid, attcollation) FROM pg_attribute
              WHERE attrelid = t AND attnum > 0 ORDER BY attnum),
        ARRAY(SELECT (indexrelid, indisvalid) FROM pg_index WHERE indrelid = t ORDER BY indexrelid),
        length(CAST(pg_relation_size(t) AS text))
    ), ' ') FROM unnest(CAST(:our_tables AS text[])) name, to_regclass(name) t WHERE t IS NOT NULL
)"""

kept: dict[Hashable, "Facts"] = {}


class Facts:
    def __init__(self) -> None:
        self._answers: dict[Hashable, Any] = {}
        self.are_current: Any = None
        """A condition that is true while the tables are as they were. None if that is unknown."""

    def recall(self, question: Hashable, ask: Callable[[], Answer]) -> Answer:
        """What `ask()` gave before, unless that was None."""
        if (answer := self._answers.get(question)) is None:
            answer = self._answers[question] = ask()
        return answer

    def stamp(self, client: Client, tables: Iterable[tuple[str | None, str]]) -> None:
        """Notes the definitions of these (schema, name) pairs, before anything is asked of them."""
        if client.dialect != "postgresql" or self.are_current is not None:
            return
        quote = '"{}"'.format
        names = [".".join(quote(x.replace('"', '""')) for x in each if x) for each in set(tables)]
        with client.optional("read the table's definition"):
            query = sql.text(f"SELECT {_STAMP}").bindparams(our_tables=names)
            if stamp := client.connection.scalar(query):
                condition = sql.text(f"{_STAMP} = :our_stamp")
                self.are_current = condition.bindparams(our_tables=names, our_stamp=stamp)

    def hold(self, client: Client) -> bool:
        return bool(client.connection.scalar(sql.select(self.are_current)))

    def keep(self, key: Hashable) -> None:
        if len(kept) >= _MOST_KEPT:
            kept.clear()
        if self.are_current is not None:
            kept[key] = self
