"""The n best readings of a speech recogniser's lattice, whose scores have either sign.

A vertex is a moment in the recording, and an edge is a word that may have been said between two
moments. A higher score is better, so an edge costs minus its score. The scores are made up.
"""

from kstar_stream import shortest_paths_sync
from kstar_stream.sources import MemorySource

# (from, to, word, score)
LATTICE = [
    (0, 1, "it's", 1.5),
    (0, 1, "its", -0.5),
    (1, 2, "hard", 2.0),
    (1, 2, "heart", -1.25),
    (2, 3, "to", 1.0),
    (3, 6, "recognise", 2.5),
    (3, 4, "wreck", 0.5),
    (4, 5, "a", 0.75),
    (4, 6, "an ice", -1.0),
    (5, 6, "nice", 1.0),
    (6, 7, "speech", 1.75),
    (6, 7, "beach", 1.25),
]


def best_readings(lattice, first, last, n):
    """Yields (score, sentence), the highest score first."""
    edges = ((begins, ends, -score, word) for begins, ends, word, score in lattice)
    graph = MemorySource(edges, allow_negative=True)
    for path in shortest_paths_sync(graph, first, last, k=n):
        yield -path.cost, " ".join(edge.data for edge in path.edges)


if __name__ == "__main__":
    for score, sentence in best_readings(LATTICE, 0, 7, n=5):
        print(f"{score:.2f}  {sentence}")
