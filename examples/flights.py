"""The quickest trips with two stops at most, through one city, and not on one airline.

The timetable is made up. Times are minutes after midnight UTC on the first day.
"""

from typing import NamedTuple

from kstar_stream import PathRule, shortest_paths_sync
from kstar_stream.sources import MemorySource


class Flight(NamedTuple):
    airline: str
    origin: str
    destination: str
    departs: int
    arrives: int


TIMETABLE = [
    Flight("Heron", "Edinburgh", "London", 360, 445),
    Flight("Heron", "Edinburgh", "London", 480, 565),
    Flight("Swift", "Edinburgh", "Amsterdam", 400, 490),
    Flight("Swift", "Edinburgh", "Doha", 500, 910),
    Flight("Heron", "London", "Amsterdam", 510, 580),
    Flight("Heron", "London", "Singapore", 600, 1380),
    Flight("Swift", "Amsterdam", "Singapore", 660, 1400),
    Flight("Cuckoo", "Doha", "Singapore", 975, 1435),
    Flight("Swift", "Doha", "Sydney", 1000, 1840),
    Flight("Heron", "Singapore", "Sydney", 1445, 1915),
    Flight("Swift", "Singapore", "Sydney", 1560, 2030),
]


class Connections(PathRule):
    """A flight can be caught an hour after landing, and the wait counts towards the trip.

    The state is the time of the last landing, or `initial` before the first flight.
    """

    def step(self, landed, edge):
        if landed == self.initial or edge.data.departs >= landed + 60:
            return edge.data.arrives
        return None

    def penalty(self, landed, edge):
        return 0 if landed == self.initial else edge.data.departs - landed


def quickest_trips(timetable, start, target, *, through, not_on):
    graph = MemorySource((f.origin, f.destination, f.arrives - f.departs, f) for f in timetable)
    return shortest_paths_sync(
        graph,
        start,
        target,
        simple=True,
        max_hops=3,  # three flights make two stops
        via=[through],
        avoid_edges=lambda edge: edge.data.airline == not_on,
        rule=Connections(),
    )


if __name__ == "__main__":
    trips = quickest_trips(TIMETABLE, "Edinburgh", "Sydney", through="Singapore", not_on="Cuckoo")
    for trip in trips:
        legs = ", ".join(f"{edge.data.airline} to {edge.target}" for edge in trip.edges)
        print(f"{trip.cost // 60} h {trip.cost % 60:02} min: {legs}")
