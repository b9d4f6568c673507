"""Seeded searches of mid-sized graphs, with any mix of options.

A seed gives the same search in any process. `python -m tests.support.searches COUNT` prints what
the first few find, so that one build can be compared with the other.
"""

import math
import random
import re
import sys
from typing import NamedTuple

from kstar_stream import BudgetExceededError, PathRule, shortest_paths_sync
from kstar_stream.sources import MemorySource
from tests.support.fakes import lazily
from tests.support.oracle import Index, distances_to

WEIGHTS = [[1, 2, 3], [0, 0, 1], [1], range(10), range(1, 40), [0.1, 0.2, 0.3, 0.7], [0, 0.1, 0.3]]


class TableRule(PathRule):
    """A machine of three states, whose moves, tolls and ends are read from some bytes."""

    initial = 0

    def __init__(self, codes):
        self.codes = codes

    def __repr__(self):
        return f"{type(self).__name__}({self.codes!r})"

    def code(self, state, edge):
        return self.codes[(3 * edge.data + state) % len(self.codes)]

    def step(self, state, edge):
        code = self.code(state, edge)
        return None if code % 8 == 7 else code % 3

    def penalty(self, state, edge):
        return int(self.code(state, edge) % 5 == 4)

    def accepts(self, state):
        return self.codes[state] % 4 != 3


class WeighingRule(TableRule):
    """It overrides `weight`, so it is searched from the start only."""

    def weight(self, state, edge):
        return edge.weight + (self.code(state, edge) % 7 == 3)


class CheckedPattern(str):
    """A pattern, with a regular expression and perhaps a hand-made automaton that mean the same."""

    def __new__(cls, text, expression, moves=None, ends=None):
        pattern = super().__new__(cls, text)
        pattern.expression, pattern.moves, pattern.ends = expression, moves, ends
        return pattern

    def matches(self, path):
        return re.fullmatch(self.expression, "".join(edge[3]["type"] for edge in path))


PATTERNS = [
    CheckedPattern("(a|b)*", "[ab]*", {(0, "a"): 0, (0, "b"): 0}, {0}),
    CheckedPattern(
        "!c*/c/!b*",
        "[ab]*c[ac]*",
        {(0, "a"): 0, (0, "b"): 0, (0, "c"): 1, (1, "a"): 1, (1, "c"): 1},
        {1},
    ),
    CheckedPattern("(./.)+", "(..)+", {(n, x): [1, 2, 1][n] for n in range(3) for x in "abc"}, {2}),
]


class Search(NamedTuple):
    vertices: range
    edges: list  # (u, v, weight, its index)
    options: dict  # those that say which paths are wanted
    method: dict  # those that only say how to find them
    is_lazy: bool

    def graph(self):
        if self.is_lazy:
            return lazily(self.edges)
        is_signed = any(edge[2] < 0 for edge in self.edges)
        return MemorySource(self.edges, vertices=self.vertices, allow_negative=is_signed)

    def run(self, graph=None):
        """The paths, the stream, and whether that ended within its budget."""
        stream = shortest_paths_sync(graph or self.graph(), **self.options, **self.method)
        paths = []
        try:
            paths.extend(stream)
        except BudgetExceededError:
            return paths, stream, False
        return paths, stream, True


def seeded_search(seed, most_vertices=60, k=40, negative=None, overlap=False):
    rng = random.Random(seed)
    vertices = range(rng.randint(max(most_vertices // 6, 3), most_vertices))
    edges = _edges(rng, len(vertices))
    if negative := rng.random() < 0.2 if negative is None else negative:
        # Heights that cancel round every cycle make many edges negative, and no cycle.
        height = [rng.randint(0, 20) for _ in vertices]
        edges = [(u, v, weight + height[u] - height[v], index) for u, v, weight, index in edges]

    def some(most):
        return rng.sample(vertices, rng.randint(1, most))

    options = {
        "starts": some(rng.choice([1, 1, 3])),
        "targets": some(rng.choice([1, 1, 3])),
        "k": k,
    }
    extras = {
        "avoid": some(3),
        "stop_at_target": True,
        "distinct": True,
        "max_stretch": rng.choice([1, 1.25, 2]),
        "max_cost": rng.choice([4, 12, 100]),
        "max_hops": rng.randint(2, 14),
        "via": some(2),
        "rule": rng.choice([TableRule, TableRule, WeighingRule])(rng.randbytes(31)),
        "avoid_edges": [edge[:2] for edge in rng.sample(edges, 2)],
        "budgets": rng.choice([{"fuel": rng.randint(2, 16)}, {"fuel": 14, "time": 0.6}]),
        "pattern": rng.choice(PATTERNS),
    }
    options.update({name: value for name, value in extras.items() if rng.random() < 0.2})
    if rng.random() < 0.65:
        options["simple_legs" if "via" in options and rng.random() < 0.5 else "simple"] = True
    if overlap and not negative:
        options.update(max_overlap=rng.choice([0, 0.5, 0.8]), k=4)
        options["overlap_effort"] = rng.choice([10, 2000])

    truth = distances_to(edges, options["targets"])
    guesses = [_guess(rng, truth[vertex]) for vertex in vertices]
    guided = [{"heuristic": guesses.__getitem__}, {"edge_heuristic": lambda e: guesses[e.target]}]
    method = rng.choice([{}, {}, {}, {"bidirectional": False}, rng.choice(guided)])
    method["max_expansions"] = 20 * most_vertices
    return Search(vertices, edges, options, method, not negative and rng.random() < 0.5)


def _edges(rng, size):
    """Streets, a ring with short cuts, or a tangle, with dead ends, loops and parallel edges."""
    side, palette = math.isqrt(size), rng.choice([*WEIGHTS, [1, 2, 2.0, 0.5, 3]])
    ends = rng.choice(
        [
            [(n, n + step) for n in range(size) for step in (1, side) if n + step < size],
            [(n, (n + rng.randint(1, 4)) % size) for n in range(size) for _ in range(2)],
            [(rng.randrange(size), rng.randrange(size)) for _ in range(2 * size)],
            [(n, rng.randrange(max(n - 4, 0), n)) for n in [*range(1, size), *range(1, size, 5)]],
        ]
    )
    two_way = rng.choice([0.5, 0.9, 1])
    ends += [(v, u) for u, v in ends if rng.random() < two_way]
    ends += rng.sample(ends, rng.choice([0, size // 5]))
    return [(u, v, rng.choice(palette), Index(index)) for index, (u, v) in enumerate(ends)]


def _guess(rng, distance):
    """Admissible, but for float rounding, and inconsistent."""
    if distance == math.inf:
        return rng.choice([0, 5, math.inf])
    return distance - rng.choice([0, 0, abs(distance) / 2, abs(distance)])


def transcript(seed):
    """All that a user can see of one search, types included."""
    paths, stream, has_ended = seeded_search(seed, overlap=seed % 4 == 0).run()
    seen = [(path.cost, path.vertices, path.edges, path.proven) for path in paths]
    return repr((seed, has_ended, stream.stats.expanded, seen))


if __name__ == "__main__":
    print(*map(transcript, range(int(sys.argv[1]))), sep="\n")
