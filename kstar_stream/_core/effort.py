"""How much a search has done, and when it must pause or give up."""

from kstar_stream._model.query import Query

# An explorer pauses after a stint of work, counted in arcs relaxed.
STINT = 1024
LOADING_WORK = 64
CALLBACK_WORK = 32  # the user's function may be slow

NEVER = 0x7FFFFFFF  # as a count of expansions


class Effort:
    expansions: int
    repeats: int  # the expansions that were not a vertex's first
    limit: int
    work: int  # what is left of this stint
    _query: Query

    def __init__(self, query: Query) -> None:
        self.limit, self._query = query.max_expansions, query
        self.expansions = self.repeats = self.work = 0

    def check(self) -> None:
        """Raise if there may be no further expansion."""
        if self.expansions >= self.limit:
            raise self._query.over_budget()

    def spend(self, is_repeat: bool) -> None:
        self.check()
        self.expansions += 1
        self.repeats += is_repeat
