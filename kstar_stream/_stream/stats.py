"""Progress of a search."""

from typing import TYPE_CHECKING, Any

from kstar_stream._model.json_values import json_value
from kstar_stream._model.source import Cost

if TYPE_CHECKING:
    from kstar_stream._stream.driver import Driver

_NAMES = ("expanded", "fetched", "edges", "calls", "in_flight", "horizon")


class SearchStats:
    """A live view: each attribute reads the search as it stands."""

    __slots__ = ("_driver",)

    def __init__(self, driver: "Driver") -> None:
        self._driver = driver

    @property
    def expanded(self) -> int:
        """Vertices expanded, on both sides. A reopened one counts again."""
        search = self._driver.search
        return search.expansions if search else 0

    @property
    def fetched(self) -> int:
        """Vertices whose edges were read from the source, look-ahead included."""
        search, fetcher = self._driver.search, self._driver.fetcher
        if fetcher:
            return fetcher.fetched
        return search.count_explored() if search else 0

    @property
    def edges(self) -> int:
        """Edges received from the source, look-ahead included. A graph in memory sends none."""
        return self._driver.fetcher.edges if self._driver.fetcher else 0

    @property
    def calls(self) -> int:
        """Calls awaited on the source. Edges that were at hand need none."""
        return self._driver.fetcher.calls if self._driver.fetcher else 0

    @property
    def in_flight(self) -> int:
        """Calls under way."""
        return self._driver.fetcher.in_flight if self._driver.fetcher else 0

    @property
    def horizon(self) -> Cost:
        """Every path cheaper than this lies in what has been explored."""
        return self._driver.search.horizon if self._driver.search else 0

    @property
    def unmet_types(self) -> tuple[str, ...]:
        """The types that `pattern` names and no edge read so far has, such as a misspelt one."""
        return self._driver.search.unmet_types if self._driver.search else ()

    def to_dict(self) -> dict[str, Any]:
        """The counts and the horizon, ready for `json.dumps`. An infinite horizon is None."""
        return {name: json_value(getattr(self, name)) for name in _NAMES}

    def __repr__(self) -> str:
        return f"SearchStats({', '.join(f'{name}={getattr(self, name)!r}' for name in _NAMES)})"
