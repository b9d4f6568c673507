"""Each constraint, alone and in mixes, against a list of all paths."""

import math
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kstar_stream import BudgetExceededError, PathRule, shortest_paths, shortest_paths_sync
from kstar_stream.sources import FunctionSource, MemorySource
from tests.support.cases import cases, examples, heuristics, patterns, rules
from tests.support.fakes import ForwardRemote, Remote, collect, lazily
from tests.support.oracle import all_paths, cheapest_allowed, cost_if_allowed, distances_to
from tests.support.searches import seeded_search

pytestmark = pytest.mark.filterwarnings("ignore:avoid_edges= has")

K = 15
LONGEST = 6  # the oracle lists walks up to this many edges


def option_values(case):
    vertex = st.sampled_from(case.vertices)
    return {
        "starts": st.lists(vertex, min_size=1, max_size=3),
        "avoid": st.lists(vertex, max_size=2) | vertex.map(lambda avoided: avoided.__eq__),
        "avoid_edges": st.lists(st.tuples(vertex, vertex), max_size=3)
        | st.just(lambda edge: edge.data % 5 == 1),
        "budgets": st.dictionaries(
            st.sampled_from(["fuel", "time", lambda edge: edge.target % 2]),
            st.sampled_from([0, 0.3, 1, 2, 4, 7]),
            min_size=1,
        ),
        "pattern": patterns,
        "max_hops": st.integers(0, LONGEST),
        "via": st.lists(vertex, min_size=1, max_size=2),
        "max_stretch": st.sampled_from([1, 1.5, 2]),
        "distinct": st.just(True),
        "rule": rules,
        "stop_at_target": st.just(True),
        "max_cost": st.integers(0, 12),
    }


@st.composite
def searches(draw, *names):
    """A case, and these options for it. With no names, any mix."""
    case = draw(cases(7, density=2) if draw(st.booleans()) else cases(5))
    # The oracle lists every walk, so a vertex keeps only its first three edges.
    edges = [edge for v in case.vertices for edge in [e for e in case.edges if e[0] == v][:3]]
    case = case._replace(edges=edges)
    values = option_values(case)
    mixes = st.lists(st.sampled_from(list(values)), min_size=2, max_size=6, unique=True)
    names = names or draw(mixes)
    options = {"starts": [case.start], **{name: draw(values[name]) for name in names}}
    if mode := draw(
        st.sampled_from([None, "simple", "simple_legs" if "via" in names else "simple"])
    ):
        options[mode] = True
    methods = [{}, {"bidirectional": False}, {"heuristic": draw(heuristics(case))}]
    return case, options, draw(st.sampled_from(methods))


def assert_as_brute_force(paths, case, options):
    starts, rest = options["starts"], {name: options[name] for name in options.keys() - {"starts"}}
    is_complete = options.get("simple") or "max_hops" in options
    found = all_paths(case.edges, starts, case.targets, LONGEST, **rest)
    if options.get("distinct"):
        found = list({each[1]: each for each in reversed(found)}.values())
        assert len({path.vertices for path in paths}) == len(paths)
    limit = options.get("max_cost", math.inf)
    if paths and "max_stretch" in options:
        limit = min(limit, options["max_stretch"] * paths[0].cost)
    expected = sorted(cost for cost, _, _ in found if cost <= limit + 1e-9)

    routes = [(path.vertices, tuple(edge.data for edge in path.edges)) for path in paths]
    assert len(set(routes)) == len(routes)
    assert all(first.cost <= second.cost for first, second in pairwise(paths))
    allowed = all_paths(case.edges, starts, case.targets, LONGEST, **rest)
    cost_of = {(each[1], tuple(edge[3] for edge in each[2])): each[0] for each in allowed}
    for path, route in zip(paths, routes, strict=True):
        assert path.cost == pytest.approx(sum(edge.weight for edge in path.edges))
        if len(path.edges) <= LONGEST:
            assert path.cost == pytest.approx(cost_of[route])
    if is_complete:
        assert [path.cost for path in paths] == pytest.approx(expected[:K])
    else:  # the oracle lacks the longer walks, so see that none of its own was passed over
        last = paths[-1].cost - 1e-9 if len(paths) == K else math.inf
        due = [cost for cost in expected if cost < last]
        short = [path.cost for path in paths if len(path.edges) <= LONGEST and path.cost < last]
        assert short == pytest.approx(due)


def check(search):
    case, options, method = search
    for graph in (MemorySource(case.edges, vertices=case.vertices), lazily(case.edges)):
        stream = shortest_paths_sync(graph, targets=case.targets, k=K, **options, **method)
        assert_as_brute_force(list(stream), case, options)


@pytest.mark.parametrize(
    "names",
    [
        *["starts", "avoid", "max_hops", "via", "max_stretch", "distinct", "rule"],
        *["avoid_edges", "budgets", "pattern", "budgets distinct", "pattern distinct"],
        *["pattern via", "pattern budgets", "budgets via", "pattern rule"],
        *["via max_hops", "rule max_hops", "rule distinct", "rule via", "via starts"],
    ],
)
@examples(25)
@given(data=st.data())
def test_an_option_agrees_with_brute_force(names, data):
    check(data.draw(searches(*names.split())))


@examples(150)
@given(searches())
def test_any_mix_agrees_with_brute_force(search):
    check(search)


@pytest.mark.parametrize("negative", [False, True], ids=["positive", "negative"])
def test_deep_into_mid_sized_graphs(negative):
    compared = 0
    for seed in range(60):
        search = seeded_search(seed, 30, negative=negative)
        (paths, _, has_ended), options = search.run(), search.options
        expected, sure_below = cheapest_allowed(search.edges, most_steps=2000, **options)
        limit = options.get("max_cost", math.inf)
        if paths and "max_stretch" in options:
            first = paths[0].cost
            limit = min(limit, first + (options["max_stretch"] - 1) * abs(first))
        expected = [cost for cost in expected if cost <= limit + 1e-9]
        costs = [path.cost for path in paths]
        wanted = expected if has_ended else expected[: len(costs)]
        assert costs[: len(expected)] == pytest.approx(wanted, abs=1e-9), seed
        assert all(cost > sure_below - 1e-9 for cost in costs[len(expected) :]), seed
        assert len({(path.vertices, path.edges) for path in paths}) == len(paths), seed
        for path in paths:
            edges = [search.edges[edge.data] for edge in path.edges]
            cost = cost_if_allowed(path.vertices, edges, options["targets"], options)
            assert (path.cost, type(path.cost)) == (pytest.approx(cost, abs=1e-9), type(cost)), seed
        compared += len(wanted)
    assert compared > 700


@examples(60)
@given(searches(), st.randoms(use_true_random=True))
def test_fetches_keep_to_the_options_and_change_no_result(search, rng):
    case, options, method = search
    hops = {
        "out": distances_to(
            [(v, u, 1, None) for u, v, *_ in case.edges], options["starts"] + options.get("via", [])
        ),
        "in": distances_to(
            [(u, v, 1, None) for u, v, *_ in case.edges], case.targets + options.get("via", [])
        ),
    }
    avoid = options.get("avoid", ())
    runs = []
    for batch_size, concurrency in [(1, 1), (3, 4)]:
        graph = Remote(case.edges, rng=rng, batch_size=batch_size, concurrency=concurrency)
        runs.append(
            list(shortest_paths_sync(graph, targets=case.targets, k=K, **options, **method))
        )
        assert set(graph.asked.values()) <= {1}
        for direction, vertex in graph.asked:
            assert not (avoid(vertex) if callable(avoid) else vertex in avoid)
            assert "max_hops" not in options or hops[direction][vertex] < options["max_hops"]
    assert runs[0] == runs[1]


@pytest.mark.parametrize("simple", [False, True])
def test_a_search_from_the_start_fetches_nothing_that_a_rule_forbids(simple):
    class NoSideRoads(PathRule):
        def step(self, state, edge):
            return state if edge.target >= 0 else None

    road = [(n, n + 1, 1) for n in range(30)] + [(0, 30, 1)]
    graph = Remote(road + [edge for n in range(30) for edge in [(n, ~n, 1), (~n, 30, 1)]])
    options = {"rule": NoSideRoads(), "simple": simple, "heuristic": lambda vertex: 0}
    paths = shortest_paths_sync(graph, 0, 30, **options)
    assert [path.cost for path in paths] == [1, 30]
    assert min(vertex for _, vertex in graph.asked) == 0


def plane(point):
    x, y = point
    return [((x + 1, y), 1), ((x - 1, y), 1), ((x, y + 1), 1), ((x, y - 1), 1)]


def with_cul_de_sac(length):
    """An infinite street plan, with a dead-end lane off (3, 3) that ends in a loop."""
    lane = [(3, 3), *range(length)]
    extra = [*pairwise(lane), (length - 1, "a"), ("a", "b"), ("b", length - 1)]

    def neighbors(vertex):
        near = [(v, 1) for u, v in extra if u == vertex] + [(u, 1) for u, v in extra if v == vertex]
        return near + (plane(vertex) if isinstance(vertex, tuple) else [])

    return FunctionSource(neighbors, predecessors=neighbors)


@pytest.mark.parametrize("stop", [0, 4, "a"])
def test_a_stop_in_a_cul_de_sac_ends_a_loopless_stream_at_once(stop):
    options = {"via": [stop], "max_expansions": 400}
    assert (
        list(shortest_paths_sync(with_cul_de_sac(5), (0, 0), (6, 6), simple=True, **options)) == []
    )


def test_simple_legs_drives_in_and_out_of_a_cul_de_sac():
    paths = shortest_paths_sync(with_cul_de_sac(2), (3, 2), (3, 4), via=[1], simple_legs=True)
    assert next(paths).vertices == ((3, 2), (3, 3), 0, 1, 0, (3, 3), (3, 4))


def test_max_expansions_bounds_a_search_that_is_np_hard():
    class Parity(PathRule):
        """Only the loop at the far corner makes a path odd, and no loopless path can use it."""

        initial = 0

        def step(self, state, edge):
            return 1 - state

        def accepts(self, state):
            return state == 1

    grid = [(u, v) for u in ((x, y) for x in range(9) for y in range(9)) for v, _ in plane(u)]
    graph = MemorySource([*grid, *(((x, x), (x, x)) for x in range(9))])
    paths = shortest_paths_sync(
        graph, (0, 0), (8, 8), rule=Parity(), simple=True, max_expansions=300
    )
    with pytest.raises(BudgetExceededError):
        next(paths)
    assert paths.stats.expanded == 300


def test_a_loopless_search_of_a_finite_graph_ends_though_the_states_do_not():
    class Never(PathRule):
        initial = 0

        def step(self, state, edge):
            return state + 1

        def accepts(self, state):
            return False

    graph = MemorySource([(0, 1), (1, 2), (2, 0), (2, 3)], directed=False)
    options = {"rule": Never(), "simple": True, "max_expansions": 10_000}
    assert list(shortest_paths_sync(graph, 0, 3, **options)) == []


def test_distinct_under_a_rule_does_not_list_the_repeats():
    class LastCarrier(PathRule):
        def step(self, state, edge):
            return edge.data

    edges = [(n, n + 1, 1, carrier) for n in range(40) for carrier in "abc"]
    graph = MemorySource([*edges, (0, 40, 100, "a")])  # 3**40 ways to make the cheap trip
    for simple in (False, True):
        paths = shortest_paths_sync(graph, 0, 40, rule=LastCarrier(), distinct=True, simple=simple)
        assert [path.cost for path in paths] == [40, 100]


def test_weight_applies_before_the_rule():
    class Doubled(PathRule):
        def weight(self, state, edge):
            return 2 * edge.weight

    options = {"weight": lambda edge: edge.weight + 1, "rule": Doubled()}
    path = next(shortest_paths_sync(MemorySource([("a", "b", 5)]), "a", "b", **options))
    assert (path.cost, path.edges[0].weight) == (12, 12)


@pytest.mark.anyio
async def test_avoided_vertices_and_stops_are_spelt_as_the_source_spells_them():
    class Lowercase(ForwardRemote):
        async def resolve_vertex(self, vertex):
            return vertex.lower()

    graph = Lowercase([("s", middle, 1) for middle in "abc"] + [(m, "t", 1) for m in "abc"])
    [path] = await collect(shortest_paths(graph, "S", "T", avoid=["A", "B"]))
    assert [path] == await collect(shortest_paths(graph, "S", "T", via=["C"]))


def test_avoiding_an_unknown_vertex_is_harmless():
    graph = MemorySource([("a", "b")])
    with pytest.warns(UserWarning, match="avoid= has 'z', which the graph has no vertex for"):
        assert len(list(shortest_paths_sync(graph, "a", "b", avoid=["z"]))) == 1


def test_max_stretch_is_exact_at_its_limit():
    graph = MemorySource([(0, 1, weight) for weight in (100, 115, 116)])  # 1.15 * 100 < 115
    assert [path.cost for path in shortest_paths_sync(graph, 0, 1, max_stretch=1.15)] == [100, 115]
