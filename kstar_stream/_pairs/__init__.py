"""Many pairs at once, in this process or on an executor."""

from kstar_stream._pairs.api import shortest_paths_many
from kstar_stream._pairs.search import PairResult
from kstar_stream._pairs.stream import PairStream

__all__ = ["PairResult", "PairStream", "shortest_paths_many"]
