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


class CacheKeyWarning(UserWarning):
    """A cache file may hold another graph's edges, and the cache cannot tell. Give `key=`."""


class Identity:
    """Checks, as it is made, that `file` belongs to `graph`."""

    def __init__(self, graph: GraphSource, file: FileStore) -> None:
        self._graph, self._file = graph, file
        found = Inspection(graph)
        self._values = found.decisive | found.suggestive
        doubts = [*self._compare(found), *found.doubts] if self._values else found.doubts
        if doubts:
            problem = f"{file.path} might be shared with another graph, since {doubts[0]}"
            cure = "name this graph with " + option("key") + " (to keep the entries, "
            message = f"{problem}; " + cure + self._present_key() + ")"
            warnings.warn(message, CacheKeyWarning, stacklevel=3)

    def ignore_changed(self) -> None:
        """Call after a fetch. A value that a fetch changes, such as a log, is not a setting."""
        if changed := self._changes():
            self._file.amend_settings(dict.fromkeys(changed))

    def accept_changed(self, *, everything: bool) -> None:
        """Call after an invalidation, by which the user says that the graph has changed."""
        changed = self._changes()
        if names := list(self._values) if everything else changed:
            self._file.amend_settings({name: self._digest(name) for name in names})

    def _compare(self, found: Inspection) -> list[str]:
        """Raises if the file is for another graph. Returns the reasons to suspect that it is."""
        ours = {name: self._digest(name) for name in self._values}
        doubts = []
        if self._file.settings() is None:
            if found.reads_data and not self._file.is_empty():
                doubts.append("it had no record of the settings that it was made with")
            with suppress(CacheError):  # a read-only file can still give hits
                self._file.record_settings(ours)
        theirs = self._file.settings() or {}
        different = [name for name in ours if theirs.get(name, ours[name]) != ours[name]]
        if decisive := [name for name in different if name in found.decisive]:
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
        before, now = self._values, found.decisive | found.suggestive
        self._values = {name: now.get(name, value) for name, value in before.items()}
        return [name for name in before if self._values[name] != before[name]]

    def _digest(self, name: str) -> str:
        """Slow to compute, since any value may be a weak password."""
        return pbkdf2_hmac("sha256", self._values[name].encode(), name.encode(), 20_000, 16).hex()

    def _present_key(self) -> str:
        return option("key", key_of(self._graph))
