"""Routes that obey turn restrictions, on a grid of streets.

    A - B - C
    |   |   |
    D - E - F
    |   |   |
    G - H - I

Each block takes a minute. A driver going north may not turn left at E or at B, and waits to do so
at F. One going west may not turn right at G. A good route may then cross a junction twice, so the
search is for walks, not loopless paths.
"""

from kstar_stream import PathRule, shortest_paths_sync
from kstar_stream.sources import MemorySource

STREETS = ["AB", "BC", "DE", "EF", "GH", "HI", "AD", "DG", "BE", "EH", "CF", "FI"]
FORBIDDEN = {("H", "E", "D"), ("E", "B", "A"), ("H", "G", "D")}  # (from, at, to)
WAITS = {("I", "F", "E"): 1}


class Turns(PathRule):
    """No U-turn, and no forbidden turn. The state is the junction just left."""

    def step(self, came_from, edge):
        if edge.target == came_from or (came_from, edge.source, edge.target) in FORBIDDEN:
            return None
        return edge.source

    def penalty(self, came_from, edge):
        return WAITS.get((came_from, edge.source, edge.target), 0)


def legal_routes(start, target, k):
    town = MemorySource(map(tuple, STREETS), directed=False)
    return shortest_paths_sync(town, start, target, k=k, rule=Turns())


if __name__ == "__main__":
    for route in legal_routes("H", "D", k=5):
        print(f"{route.cost} min: {' '.join(route.vertices)}")
