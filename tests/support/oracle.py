"""Brute force, sharing nothing with the product. An edge is (u, v, weight, its index)."""

import heapq
import math
import random
from collections import defaultdict, namedtuple
from itertools import count, pairwise

Edge = namedtuple("Edge", "source target weight data")


class Index(int):
    """An edge's index, which also reads as data with a relation type and two uses."""

    def __getitem__(self, key):
        return {"type": "aabc"[self % 4], "fuel": self * 7 % 4, "time": self % 3 / 10}[key]


def is_closed(edge, options):
    avoid, closed = options.get("avoid", ()), options.get("avoid_edges", ())
    if any(map(avoid if callable(avoid) else avoid.__contains__, edge[:2])):
        return True
    return closed(Edge(*edge)) if callable(closed) else edge[:2] in closed


def is_within_budgets(path, options):
    return all(
        sum(use(Edge(*edge)) if callable(use) else edge[3][use] for edge in path) <= limit + 1e-9
        for use, limit in options.get("budgets", {}).items()
    )


def distances_to(edges, targets):
    """Bellman-Ford."""
    distance = defaultdict(lambda: math.inf, dict.fromkeys(targets, 0))
    changed = True
    while changed:
        changed = False
        for u, v, weight, _ in edges:
            if distance[v] < math.inf and distance[v] + weight < distance[u]:
                distance[u], changed = distance[v] + weight, True
    return distance


def cheapest_costs(edges, start, targets, k, *, simple=False, stop_at_target=False):
    """Best-first search over whole paths. For walks, a vertex is worth k visits at most."""
    outgoing = defaultdict(list)
    for edge in edges:
        outgoing[edge[0]].append(edge)
    order, visits, costs = count(), defaultdict(int), []
    queue = [(0, next(order), (start,))]
    while queue and len(costs) < k:
        cost, _, vertices = heapq.heappop(queue)
        here = vertices[-1]
        visits[here] += 1
        if not simple and visits[here] > k:
            continue
        if here in targets:
            costs.append(cost)
            if stop_at_target:
                continue
        for _, there, weight, _ in outgoing[here]:
            if not (simple and there in vertices):
                heapq.heappush(queue, (cost + weight, next(order), (*vertices, there)))
    return costs


def assert_valid(paths, edges, start, targets, *, simple=False, stop_at_target=False):
    """Real paths of the graph, ranked in order, and all different."""
    assert [path.rank for path in paths] == list(range(1, len(paths) + 1))
    assert all(first.cost <= second.cost for first, second in pairwise(paths))
    assert len({tuple(edge.data for edge in path.edges) for path in paths}) == len(paths)
    for path in paths:
        assert path.vertices[0] == start
        assert path.vertices[-1] in targets
        assert list(pairwise(path.vertices)) == [edge[:2] for edge in path.edges]
        assert all(edge == edges[edge.data] for edge in path.edges)
        total = sum(edge.weight for edge in path.edges)
        assert path.cost == total or (type(path.cost) is float and math.isclose(path.cost, total))
        if simple:
            assert len(set(path.vertices)) == len(path.vertices)
        if stop_at_target:
            assert not set(path.vertices[:-1]) & set(targets)


def random_case(seed, most_vertices=9):
    """A multigraph rich in ties, zero cycles and self-loops, with a start and some targets."""
    rng = random.Random(seed)
    vertices = range(rng.randint(1, most_vertices))
    weights = rng.choice(
        [[0, 0, 1], [1], [1, 2, 3], range(10), range(1, 40), [0.1, 0.2, 0.3, 0.7], [0, 0.1, 0.3]]
    )
    edges = [
        (rng.choice(vertices), rng.choice(vertices), rng.choice(weights), index)
        for index in range(rng.randint(0, 3 * len(vertices) + 2))
    ]
    targets = rng.sample(vertices, min(len(vertices), rng.choice([1, 1, 1, 2, 3])))
    return rng, vertices, edges, rng.choice(vertices), targets


def inconsistent_heuristic(rng, vertices, edges, targets):
    """Admissible, but for float rounding: a random share of each true distance."""
    truth = distances_to(edges, targets)
    return {
        vertex: rng.choice([0, 5, math.inf])
        if truth[vertex] == math.inf
        else truth[vertex] * rng.choice([0, 0, 0.5, 1, 1])
        for vertex in vertices
    }.__getitem__


def all_paths(edges, starts, targets, most_hops, **options):
    """Every (cost, vertices, edges) of up to `most_hops` edges that the options allow, in order.

    It lists whole paths and then tests each against the definitions.
    """
    outgoing = defaultdict(list)
    for edge in edges:
        outgoing[edge[0]].append(edge)
    found, stack = [], [((start,), ()) for start in set(starts)]
    while stack:
        vertices, path = stack.pop()
        if (
            vertices[-1] in targets
            and (cost := cost_if_allowed(vertices, path, targets, options)) is not None
        ):
            found.append((cost, vertices, path))
        if len(path) < min(most_hops, options.get("max_hops", most_hops)):
            for edge in outgoing[vertices[-1]]:
                if not (options.get("simple") and edge[1] in vertices):
                    stack.append(((*vertices, edge[1]), (*path, edge)))
    return sorted(found, key=lambda each: each[0])


def cost_if_allowed(vertices, path, targets, options):
    """None if the options forbid the path."""
    avoid = options.get("avoid", ())
    if any(map(avoid if callable(avoid) else avoid.__contains__, vertices)):
        return None
    if any(is_closed(edge, options) for edge in path) or not is_within_budgets(path, options):
        return None
    if "pattern" in options and not options["pattern"].matches(path):
        return None
    if options.get("stop_at_target") and set(vertices[:-1]) & set(targets):
        return None
    if options.get("simple") and len(set(vertices)) < len(vertices):
        return None
    if len(path) > options.get("max_hops", math.inf):
        return None
    cuts = [0]
    for stop in options.get("via", ()):
        if stop not in vertices[cuts[-1] :]:
            return None
        cuts.append(vertices.index(stop, cuts[-1]))
    legs = [vertices[first : last + 1] for first, last in pairwise([*cuts, len(path)])]
    if options.get("simple_legs") and any(len(set(leg)) < len(leg) for leg in legs):
        return None
    rule = options.get("rule")
    if rule is None:
        return sum(edge[2] for edge in path)
    state, cost = rule.initial, 0
    for edge in map(Edge._make, path):
        before, state = state, rule.step(state, edge)
        if state is None:
            return None
        cost += rule.weight(before, edge) + rule.penalty(before, edge)
    return cost if rule.accepts(state) else None


def overlap(route, earlier):
    """What the edges of `route` weighed in `earlier`. A rule may have changed their weights."""
    weights = {(u, v, data): weight for u, v, weight, data in sorted(earlier, key=lambda e: e[2])}
    return sum(weights.get((u, v, data), 0) for u, v, _, data in route)


def cheapest_allowed(edges, starts, targets, k, most_steps=20_000, **options):
    """The costs of the `k` best paths that the options allow, where there are too many to list.

    It grows whole paths, best bound first. Also returns the cost below which none is missing,
    which is finite if it ran out of steps.
    """
    rule, via, avoid = options.get("rule"), options.get("via", ()), options.get("avoid", ())
    max_hops, pattern = options.get("max_hops", math.inf), options.get("pattern")

    def arrive(vertex, leg, state, matched=0):
        while via[leg : leg + 1] == [vertex]:
            leg += 1
        return vertex, leg, state, matched

    outgoing = defaultdict(list)
    for edge in map(Edge._make, edges):
        if not is_closed(edge, options):
            outgoing[edge.source].append(edge)
    firsts = [arrive(start, 0, rule and rule.initial) for start in set(starts) - set(avoid)]
    moves, unseen = {}, list(firsts)
    while unseen:
        if (node := unseen.pop()) in moves:
            continue
        (vertex, leg, state, matched), moves[node] = node, []
        for edge in [] if options.get("stop_at_target") and vertex in targets else outgoing[vertex]:
            onward = pattern.moves.get((matched, edge.data["type"])) if pattern else 0
            if onward is not None and (not rule or (after := rule.step(state, edge)) is not None):
                weight = rule.weight(state, edge) + rule.penalty(state, edge) if rule else edge[2]
                moves[node].append((arrive(edge.target, leg, rule and after, onward), weight, edge))
                unseen.append(moves[node][-1][0])
    ends = {
        (vertex, leg, state, matched)
        for vertex, leg, state, matched in moves
        if vertex in targets and leg == len(via) and (rule is None or rule.accepts(state))
        if pattern is None or matched in pattern.ends
    }
    left = distances_to([(u, v, w, None) for u in reversed(moves) for v, w, _ in moves[u]], ends)

    order, costs, seen = count(0, -1), [], set()
    queue = [(left[node], next(order), 0, node, node[:1], (), 0, False) for node in firsts]
    heapq.heapify(queue)
    for _ in range(most_steps):
        if len(costs) == k or not queue or queue[0][0] == math.inf:
            return costs, math.inf
        _, _, cost, node, vertices, path, leg_start, is_whole = heapq.heappop(queue)
        if is_whole:
            costs += [] if options.get("distinct") and vertices in seen else [cost]
            seen.add(vertices)
            continue
        for onward, weight, edge in moves[node] if len(vertices) <= max_hops else ():
            if not is_within_budgets((*path, edge), options):
                continue
            if options.get("simple") and onward[0] in vertices:
                continue
            if options.get("simple_legs") and onward[0] in vertices[leg_start:]:
                continue
            cut = len(vertices) if onward[1] > node[1] else leg_start
            grown = (cost + weight, onward, (*vertices, onward[0]), (*path, edge), cut, False)
            heapq.heappush(queue, (cost + weight + left[onward], next(order), *grown))
        if node in ends:
            heapq.heappush(queue, (cost, next(order), cost, node, vertices, path, 0, True))
    return costs, queue[0][0] if queue else math.inf
