"""Small random searches for Hypothesis, so that a failure shrinks to a tiny graph."""

import math
import os
import random
from typing import NamedTuple

from hypothesis import settings
from hypothesis import strategies as st

from tests.support.oracle import Index, distances_to
from tests.support.patterns import random_pattern
from tests.support.searches import WEIGHTS, CheckedPattern, TableRule, WeighingRule


def examples(count):
    """KSTAR_EFFORT multiplies the number of cases, for a longer hunt."""
    return settings(max_examples=int(count * float(os.environ.get("KSTAR_EFFORT", "1"))))


class Case(NamedTuple):
    vertices: range
    edges: list  # (u, v, weight, its index)
    start: int
    targets: list


@st.composite
def cases(draw, most_vertices=9, weights=WEIGHTS, density=3):
    """A multigraph rich in ties, zero cycles and self-loops, with a start and some targets."""
    vertices = range(draw(st.integers(1, most_vertices)))
    vertex, palette = st.sampled_from(vertices), draw(st.sampled_from(weights))
    # One draw of bytes is far quicker than three draws for each edge.
    size = 3 * draw(st.integers(0, density * len(vertices) + 2))
    size = max(size, 3 * draw(st.integers(0, density * len(vertices))))
    codes = iter(draw(st.binary(min_size=size, max_size=size)))
    edges = [
        (u % len(vertices), v % len(vertices), palette[weight % len(palette)], Index(index))
        for index, (u, v, weight) in enumerate(zip(codes, codes, codes, strict=True))
    ]
    return Case(vertices, edges, draw(vertex), draw(st.lists(vertex, min_size=1, max_size=2)))


@st.composite
def heuristics(draw, case):
    """Admissible, but for float rounding, and inconsistent: some share of each true distance."""
    truth = distances_to(case.edges, case.targets)
    picks = draw(st.binary(min_size=len(case.vertices), max_size=len(case.vertices)))
    return {
        vertex: [0, 5, math.inf][pick % 3]
        if truth[vertex] == math.inf
        else truth[vertex] * [0, 0, 0.5, 1, 1][pick % 5]
        for vertex, pick in zip(case.vertices, picks, strict=True)
    }.__getitem__


_codes = st.binary(min_size=31, max_size=31)
rules = _codes.map(TableRule) | _codes.map(TableRule) | _codes.map(WeighingRule)
patterns = st.integers(0, 999).map(
    lambda seed: CheckedPattern(*random_pattern(random.Random(seed), depth=2))
)
