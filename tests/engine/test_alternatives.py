"""`max_overlap`, against a list of all loopless paths and against published programs' answers."""

import math
import random
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kstar_stream import BudgetExceededError, shortest_paths_sync
from kstar_stream.sources import FunctionSource, MemorySource
from tests.support.cases import WEIGHTS, cases, examples, heuristics
from tests.support.data import road_edges
from tests.support.fakes import lazily
from tests.support.oracle import all_paths, overlap
from tests.support.searches import seeded_search

EXACT = [[Fraction(1, 3), 1, Fraction(5, 2)], [Decimal("0.1"), Decimal("0.7"), 2]]


def fits(edges, earlier, share):
    return all(
        overlap(edges, path.edges)
        <= Fraction(str(share)) * Fraction(path.cost) + Fraction(1, 10**9)
        for path in earlier
    )


@examples(400)
@given(cases(8, [*WEIGHTS, *EXACT]), st.sampled_from([0, 0.25, 0.5, 0.7, 0.9]), st.data())
def test_each_route_is_the_cheapest_that_fits(case, share, data):
    vertex = st.sampled_from(case.vertices)
    starts = [case.start, *data.draw(st.lists(vertex, max_size=1))]
    avoid = data.draw(st.lists(vertex, max_size=1))
    methods = [{}, {"bidirectional": False}, {"max_cost": 6}, {"max_stretch": 2}]
    if not any(isinstance(edge[2], Decimal) for edge in case.edges):
        methods.append({"heuristic": data.draw(heuristics(case))})
    method = data.draw(st.sampled_from(methods))
    everything = all_paths(case.edges, starts, case.targets, 8, simple=True, avoid=avoid)
    limit = method.get("max_cost", math.inf)
    if everything and "max_stretch" in method:
        limit = 2 * everything[0][0]
    everything = [each for each in everything if float(each[0]) <= float(limit) + 1e-9]

    options = {"starts": starts, "targets": case.targets, "avoid": avoid, "k": 6, **method}
    for graph in (MemorySource(case.edges, vertices=case.vertices), lazily(case.edges)):
        routes = list(shortest_paths_sync(graph, max_overlap=share, **options))
        for rank in range(min(len(routes) + 1, 6)):
            earlier = routes[:rank]
            given_before = {(path.vertices, path.edges) for path in earlier}
            left = {
                (vertices, edges): cost
                for cost, vertices, edges in everything
                if (vertices, edges) not in given_before and fits(edges, earlier, share)
            }
            if rank == len(routes):
                assert not left
            else:
                route = routes[rank]
                assert route.proven
                assert route.cost == pytest.approx(left[route.vertices, route.edges])
                assert route.cost == pytest.approx(min(left.values()))


def check_under_constraints(seed):
    """Returns how many later routes were proven. Any others must be real, and keep their limits."""
    search = seeded_search(seed, 12, negative=False, overlap=True)
    options, share = search.options, search.options["max_overlap"]
    options["simple"] = "simple_legs" not in options
    options.pop("max_stretch", None)
    if not options["simple"]:
        options["max_hops"] = min(options.get("max_hops", 6), 6)
    if seed % 2 and not options.keys() & {"via", "rule", "pattern"}:
        options["via"] = [seed % len(search.vertices)]
    search.method["max_expansions"] = None
    routes, _, has_ended = search.run()

    def known_by(edges):
        """With `distinct`, parallel edges count as one."""
        return [(*edge[:3], edge[:2] if "distinct" in options else edge[3]) for edge in edges]

    everything = all_paths(search.edges, most_hops=12, **options)
    left = [each for each in everything if each[0] <= options.get("max_cost", math.inf) + 1e-9]
    for route in routes:
        same = (route.vertices, [edge.data for edge in route.edges])
        costs = [cost for cost, vs, edges in left if (vs, [edge[3] for edge in edges]) == same]
        assert costs == [pytest.approx(route.cost)], seed
        assert not route.proven or route.cost == pytest.approx(left[0][0]), seed
        earlier, limit = known_by(route.edges), share * route.cost + 1e-9
        left = [
            (cost, vertices, edges)
            for cost, vertices, edges in left
            if overlap(known_by(edges), earlier) <= limit
            and (vertices, [e[3] for e in known_by(edges)]) != (same[0], [e[3] for e in earlier])
        ]
    assert len(routes) == options["k"] or not (has_ended and left), seed
    return sum(route.proven for route in routes[1:])


def test_each_route_is_the_cheapest_that_fits_under_any_constraint():
    assert sum(map(check_under_constraints, range(400))) > 200


@pytest.mark.parametrize("share", [0.5, 0.9])
@pytest.mark.parametrize(
    "weights",
    [(5e-324, 5e-324, 5e-324), (10**400, 1, 10**400), (10**400, 1, 1), (1e300, 1e300, 5e-324)],
    ids=["tiny", "huge", "far apart", "far apart floats"],
)
def test_weights_of_any_size(weights, share):
    edges = [
        (u, v, weight) for (u, v), weight in zip([(0, 1), (1, 2), (0, 2)], weights, strict=True)
    ]
    routes = shortest_paths_sync(MemorySource(edges), 0, 2, max_overlap=share)
    assert [(route.vertices, route.cost) for route in routes] == [
        ((0, 2), weights[2]),
        ((0, 1, 2), weights[0] + weights[1]),
    ]


def street_plan(size):
    rng = random.Random(3)
    steps = [((x, y), (x + 1, y)) for x in range(size - 1) for y in range(size)]
    steps += [(u[::-1], v[::-1]) for u, v in steps]
    return MemorySource([(u, v, rng.randint(10, 99)) for u, v in steps], directed=False)


def test_with_no_effort_routes_are_real_and_marked():
    graph, options = street_plan(25), {"k": 4, "max_overlap": 0.5}
    exact = list(shortest_paths_sync(graph, (0, 0), (24, 24), **options))
    quick = list(shortest_paths_sync(graph, (0, 0), (24, 24), overlap_effort=0, **options))
    assert [path.proven for path in exact] == [True] * 4
    assert [path.proven for path in quick] == [True, False, False, False]
    assert quick[1].cost >= exact[1].cost
    assert "proven=False" in repr(quick[1])
    for rank, path in enumerate(quick):
        assert len(set(path.vertices)) == len(path.vertices)
        assert path.cost == sum(edge.weight for edge in path.edges)
        assert fits(path.edges, quick[:rank], 0.5)


def test_an_end_that_is_not_proven_is_an_error():
    graph = street_plan(5)
    assert all(path.proven for path in shortest_paths_sync(graph, (0, 0), (4, 4), max_overlap=0.3))
    with pytest.raises(BudgetExceededError, match="overlap_effort"):
        list(shortest_paths_sync(graph, (0, 0), (4, 4), max_overlap=0.3, overlap_effort=0))


def test_an_infinite_graph_is_explored_only_as_far_as_the_routes_need():
    def plane(point):
        x, y = point
        return [((x + 1, y), 1), ((x - 1, y), 1), ((x, y + 1), 1), ((x, y - 1), 1)]

    def search(**options):
        paths = shortest_paths_sync(FunctionSource(plane), (0, 0), (10, 0), **options)
        return [path.cost for path in paths], paths.stats.fetched

    costs, fetched = search(k=3, max_overlap=0.2)
    assert costs == [10, 12, 12]
    assert fetched <= search(max_cost=12, simple=True)[1]


# k=3 at 0.5, with lengths in thousandths. Two independent programs agree on these.
KNOWN = {
    "Sydney": [
        (3538, 10745, [56893, 58092, 58401]),
        (32957, 3055, [29336, 29374, 30177]),
        (30773, 23784, [25696, 26139, 26151]),
        (30211, 30278, [712, 809, 812]),
        (16464, 21896, [75537, 79918, 80173]),
    ],
    "Philadelphia": [(2973, 4108, [23440, 23700, 23740])],
}


@pytest.mark.parametrize("city", KNOWN)
def test_real_roads_have_the_known_costs(city):
    graph = MemorySource((u, v, round(length * 1000)) for u, v, length in road_edges(city))
    for start, target, costs in KNOWN[city]:
        routes = shortest_paths_sync(graph, start, target, k=3, max_overlap=0.5, distinct=True)
        assert [(route.cost, route.proven) for route in routes] == [(cost, True) for cost in costs]
