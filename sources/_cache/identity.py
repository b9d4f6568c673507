"""Keeps a file to one graph, even where two graphs have the same key.

Beside its key, a file records a digest of each setting that chooses the graph. A later opener's
settings are compared with those, name by name.
"""

import warnings
from contextlib import suppress
from hashlib import pbkdf2_hmac

from kstar_stream._model.messages import listed, option
from kstar_stream._model.source import GraphSource
from kstar_stream.sources._cache.file import FileStore
from kstar_stream.sources._cache.inspection import Inspection, key_of
from kstar_stream.sources._cache.store import CacheError

# Leads the digest of a value that fetching changes. A difference in it gives only a warning.
_UNSTEADY = "~"


class CacheKeyWarning(UserWarning):
    """A cache file may hold another graph's edges, and the cache cannot tell. Give `key=`."""


class Identity:
    """Checks, as it is made, that `file` belongs to `graph`."""

    def __init__(self, graph: GraphSource, file: FileStore) -> None:
        self._graph, self._file = graph, file
        found = Inspection(graph)
        self._values = found.decisive | found.suggestive
        self._data = found.data
        doubts = [*self._compare(found), *found.doubts] if self._values else found.doubts
        self._has_warned = False
        self._warn(doubts)

    def ignore_changed(self) -> None:
        """Call after a fetch. What a fetch changes must not have the file refused later.

        A value that began empty, such as a log, is forgotten. One that held data may still matter.
        """
        if changed := self._changes():
            recorded = self._file.settings() or {}
            marked = {
                name: _UNSTEADY + recorded[name].removeprefix(_UNSTEADY)
                for name in self._data & recorded.keys()
            }
            self._file.amend_settings({name: marked.get(name) for name in changed})

    def accept_changed(self, *, everything: bool) -> None:
        """Call after an invalidation, by which the user says that the graph has changed."""
        changed = self._changes()
        if names := list(self._values) if everything else changed:
            recorded = self._file.settings() or {}
            marks = {name: _UNSTEADY for name in recorded if recorded[name].startswith(_UNSTEADY)}
            self._file.amend_settings({n: marks.get(n, "") + self._digest(n) for n in names})

    def _compare(self, found: Inspection) -> list[str]:
        """Raises if the file is for another graph. Returns the reasons to suspect that it is."""
        ours = {name: self._digest(name) for name in self._values}
        doubts = []
        if self._file.settings() is None:
            if found.data and not self._file.is_empty():
                doubts.append("it had no record of the settings that it was made with")
            with suppress(CacheError):  # a read-only file can still give hits
                self._file.record_settings(ours)
        theirs = self._file.settings() or {}
        different = [n for n in ours if theirs.get(n, ours[n]).removeprefix(_UNSTEADY) != ours[n]]
        steady = [name for name in different if not theirs[name].startswith(_UNSTEADY)]
        if decisive := [name for name in steady if name in found.decisive]:
            self._file.disconnect()
            raise CacheError(
                f"{self._file.path} was made for another graph (it differs in {listed(decisive)}); "
                "choose another path, or delete the file. If the graph is the same, give "
                + self._present_key()
            )
        return [f"it differs in {listed(different)}"] if different else doubts

    def _changes(self) -> list[str]:
        if not self._values:
            return []
        found = Inspection(self._graph)
        self._warn(found.doubts)  # a connection, say, may have been opened since
        before, now = self._values, found.decisive | found.suggestive
        self._values = {name: now.get(name, value) for name, value in before.items()}
        return [name for name in before if self._values[name] != before[name]]

    def _warn(self, doubts: list[str]) -> None:
        if doubts and not self._has_warned:
            self._has_warned = True
            problem = f"{self._file.path} might be shared with another graph, since {doubts[0]}"
            cure = "name this graph with " + option("key") + " (to keep the entries, "
            message = f"{problem}; " + cure + self._present_key() + ")"
            warnings.warn(message, CacheKeyWarning, stacklevel=4)

    def _digest(self, name: str) -> str:
        """Slow to compute, since any value may be a weak password."""
        return pbkdf2_hmac("sha256", self._values[name].encode(), name.encode(), 20_000, 16).hex()

    def _present_key(self) -> str:
        return option("key", key_of(self._graph))
