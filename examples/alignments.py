"""The k best global alignments of two sequences, the runners-up included.

python examples/alignments.py [FIRST SECOND] [-k N]

The vertex (i, j) has used i letters of the first and j of the second. An edge is one column.
"""

import argparse

from kstar_stream import shortest_paths_sync
from kstar_stream.sources import FunctionSource

MISMATCH = 3
GAP = 2


def best_alignments(first, second, k):
    """Yields (penalty, top row, bottom row), the least penalty first."""

    def columns(used):
        i, j = used
        if i < len(first) and j < len(second):
            yield (i + 1, j + 1), 0 if first[i] == second[j] else MISMATCH, (first[i], second[j])
        if i < len(first):
            yield (i + 1, j), GAP, (first[i], "-")
        if j < len(second):
            yield (i, j + 1), GAP, ("-", second[j])

    def unavoidable_gaps(used):
        i, j = used
        return GAP * abs((len(first) - i) - (len(second) - j))

    grid, end = FunctionSource(columns), (len(first), len(second))
    for path in shortest_paths_sync(grid, (0, 0), end, k=k, heuristic=unavoidable_gaps):
        top = "".join(edge.data[0] for edge in path.edges)
        bottom = "".join(edge.data[1] for edge in path.edges)
        yield path.cost, top, bottom


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("first", nargs="?", default="GATTACAGGCTA", type=str.upper)
    parser.add_argument("second", nargs="?", default="GATCACGGTA", type=str.upper)
    parser.add_argument("-k", type=int, default=5, help="how many alignments (default: 5)")
    arguments = parser.parse_args()
    if not (arguments.first + arguments.second).isalpha() or arguments.k < 1:
        parser.error("give sequences of letters alone, and a k of 1 or more")
    for penalty, top, bottom in best_alignments(**vars(arguments)):
        matches = "".join("|" if a == b else " " for a, b in zip(top, bottom, strict=True))
        print(f"{top}  penalty {penalty}\n{matches}\n{bottom}\n")


if __name__ == "__main__":
    main()
