"""The shortest solutions of a sliding puzzle. Its graph is never built, only asked about.

python examples/sliding_puzzle.py
"""

from kstar_stream import shortest_paths_sync
from kstar_stream.sources import FunctionSource

# Three rows of three, with _ for the gap.
SCRAMBLED = "7245_6831"
SOLVED = "12345678_"


def steps_between(square, other):
    return abs(square // 3 - other // 3) + abs(square % 3 - other % 3)


def moves(board):
    """Each board that is one move away, the move's cost, and the tile that slides."""
    gap = board.index("_")
    for square, tile in enumerate(board):
        if steps_between(square, gap) == 1:
            yield board.translate(str.maketrans(tile + "_", "_" + tile)), 1, tile


def moves_at_least(board):
    """Never too many: a move takes one tile one step nearer home, at best."""
    return sum(steps_between(board.index(tile), SOLVED.index(tile)) for tile in "12345678")


def main():
    solutions = shortest_paths_sync(
        FunctionSource(moves), SCRAMBLED, SOLVED, k=8, simple=True, heuristic=moves_at_least
    )
    for solution in solutions:
        print(f"{solution.cost} moves: {' '.join(edge.data for edge in solution.edges)}")
    print(f"Looked at {solutions.stats.fetched:,} of 181,440 boards.")


if __name__ == "__main__":
    main()
