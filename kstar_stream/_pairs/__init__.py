"""Many pairs at once: the stream reads pairs, a runner decides where each one's search runs."""

from kstar_stream._pairs.search import PairResult
from kstar_stream._pairs.stream import PairStream, shortest_paths_many

__all__ = ["PairResult", "PairStream", "shortest_paths_many"]
