"""Keeps a file to one graph, even where two graphs have the same key.

Beside its key, a file records a digest of each value that may choose the graph, and a later
opener's values are compared with those. A built-in source states its settings, so a difference is
an error. What a user's code reads can only be guessed, and a guess must neither stop a program nor
be trusted in silence. So there a difference sets the file aside, and either outcome is a warning.
"""

import re
import warnings
from contextlib import suppress
from hashlib import pbkdf2_hmac

from kstar_stream._model.messages import listed, message
from kstar_stream._model.source import GraphSource
from kstar_stream.sources._cache.file import FileStore
from kstar_stream.sources._cache.inspection import Inspection
from kstar_stream.sources._cache.store import CacheError

_IGNORED = "~"  # in place of a digest, or before one
_DIGEST = re.compile("[0-9a-f]{32}")
_NAME_OF_CODE = re.compile(r"^(.*) \(\S+\)$")
_REFUSED = (
    "{path} was made for another graph (it differs in {names}); choose another path, or delete "
    "the file. If the graph is the same, give {key=}"
)
_SET_ASIDE = (
    "{path} may be for another graph (it differs in {names}), so edges are fetched afresh and the "
    "file is left as it is; choose another path, or if the graph is the same, give {key=}"
)
_DOUBTED = (
    "{path} might be shared with another graph, since {doubt}; only a key can tell two graphs "
    "apart (to keep the entries, give {key=})"
)


class CacheKeyWarning(UserWarning):
    """The cache cannot tell whether a file holds this graph's edges. Give `key=`."""


class Identity:
    """Decides, as it is made, whether `file` fits `graph`, whose own key is `key`."""

    def __init__(self, graph: GraphSource, key: str, file: FileStore) -> None:
        found = Inspection(graph)
        self._graph, self._key, self._file, self._values = graph, key, file, found.digests
        recorded, stated = file.settings() if self._values else {}, found.stated
        differing = [name for name in self._values if self._differs(name, recorded or {})]
        guessed = [n for n in differing if n not in {**stated.decisive, **stated.suggestive}]
        # A digest in a key may cover what the user's code reads, so it is a guess too.
        if not found.has_user_code or _DIGEST.sub("", key) != _DIGEST.sub("", file.key):
            file.require_key(key)
        elif key != file.key:
            guessed = guessed or ["its code or its settings"]
        if refused := [name for name in differing if name in stated.decisive]:
            file.disconnect()
            raise CacheError(message(_REFUSED, path=file.path, names=listed(refused), key=file.key))
        self.fits = not guessed
        if guessed:
            names = (_NAME_OF_CODE.sub(r"the code of \1", name) for name in guessed)
            self._warn(_SET_ASIDE, names=listed(names))
            return
        is_reopened, doubt = recorded is not None or not file.is_empty(), stated.doubt
        if differing:
            doubt = f"it differs in {listed(differing)}"
        elif is_reopened and found.has_user_code:
            doubt = doubt or "the cache cannot see all that your code reads"
        elif is_reopened and recorded is None and any(stated.decisive.values()):
            doubt = "it had no record of the settings that it was made with"
        if unrecorded := [name for name in self._values if name not in (recorded or {})]:
            with suppress(CacheError):  # a read-only file can still give hits
                file.record_settings({n: self._digest(n) for n in unrecorded}, replace=False)
        if doubt:
            self._warn(_DOUBTED, doubt=doubt)

    def ignore_changed(self) -> None:
        """Call after a fetch. What that changes is most likely a counter or a log."""
        if self.fits and (changed := self._changes()):
            self._file.record_settings(dict.fromkeys(changed, _IGNORED), replace=True)

    def accept_changed(self, *, everything: bool) -> None:
        """Call after an invalidation, by which the user says that the graph has changed."""
        changed = self._changes()
        self.fits |= everything and self._key == self._file.key
        if self.fits and (names := list(self._values) if everything else changed):
            self._file.record_settings({n: self._digest(n) for n in names}, replace=True)

    def _changes(self) -> list[str]:
        before, now = self._values, Inspection(self._graph).digests if self._values else {}
        self._values = {name: now.get(name, value) for name, value in before.items()}
        return [name for name in before if self._values[name] != before[name]]

    def _differs(self, name: str, recorded: dict[str, str]) -> bool:
        digest = recorded.get(name, _IGNORED)
        return not digest.startswith(_IGNORED) and digest != self._digest(name)

    def _digest(self, name: str) -> str:
        """Slow to compute, since any value may be a weak password."""
        return pbkdf2_hmac("sha256", self._values[name].encode(), name.encode(), 20_000, 16).hex()

    def _warn(self, template: str, **details: str) -> None:
        text = message(template, path=self._file.path, key=self._file.key, **details)
        warnings.warn(text, CacheKeyWarning, stacklevel=4)
