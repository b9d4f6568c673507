"""Routes that obey turn restrictions, on a grid of streets.

    A - B - C
    |   |   |
    D - E - F
    |   |   |
    G - H - I

A driver going north may not turn left at E or at B, and one going west may not turn right at G. A
good route may then cross a junction twice, so the search is for walks, not loopless paths.
"""

from kstar_stream import PathRule, shortest_paths_sync
from kstar_stream.sources import MemorySource

STREETS = ["AB", "BC", "DE", "EF", "GH", "HI", "AD", "DG", "BE", "EH", "CF", "FI"]
FORBIDDEN = {("H", "E", "D"), ("E", "B", "A"), ("H", "G", "D")}


class LegalTurns(PathRule):
    """No U-turn, and no forbidden (from, at, to). The state is the junction just left."""

    def __init__(self, forbidden):
        self.forbidden = forbidden

    def step(self, came_from, edge):
        if edge.target == came_from or (came_from, edge.source, edge.target) in self.forbidden:
            return None
        return edge.source


def legal_routes(streets, forbidden, start, target, k):
    town = MemorySource(map(tuple, streets), directed=False)
    return shortest_paths_sync(town, start, target, k=k, rule=LegalTurns(forbidden))


if __name__ == "__main__":
    for route in legal_routes(STREETS, FORBIDDEN, "H", "D", k=5):
        print(f"{route.cost} blocks: {' '.join(route.vertices)}")
