"""The examples of constrained searches, against every sequence of edges tried one by one."""

import random
import re
import runpy
from itertools import pairwise

import pytest

from examples import flights, relation_pattern, turn_restrictions, word_lattice


def every_walk(steps, start, target, most):
    """Each step is (from, to, item). Yields the items of each walk of up to `most` steps."""
    if start == target:
        yield []
    for here, there, item in steps if most else ():
        if here == start:
            yield from ([item, *rest] for rest in every_walk(steps, there, target, most - 1))


def random_timetable(seed):
    rng = random.Random(seed)
    cities = ["Edinburgh", "Doha", "London", "Singapore", "Sydney"]
    return [
        flights.Flight(
            rng.choice(["Heron", "Swift", "Cuckoo"]), *rng.sample(cities, 2), at, at + 90
        )
        for at in range(0, 1800, 12)
    ]


@pytest.mark.parametrize("timetable", [flights.TIMETABLE, *map(random_timetable, range(3))])
def test_flights(timetable):
    steps = [(f.origin, f.destination, f) for f in timetable if f.airline != "Cuckoo"]
    expected = [
        (legs[-1].arrives - legs[0].departs, legs)
        for legs in every_walk(steps, "Edinburgh", "Sydney", 3)
        if len(cities := {"Edinburgh", *(leg.destination for leg in legs)}) > len(legs)
        and "Singapore" in cities
        and all(second.departs - first.arrives >= 60 for first, second in pairwise(legs))
    ]
    trips = flights.quickest_trips(
        timetable, "Edinburgh", "Sydney", through="Singapore", not_on="Cuckoo"
    )
    found = [(trip.cost, [edge.data for edge in trip.edges]) for trip in trips]
    assert expected and sorted(found) == sorted(expected)
    assert [cost for cost, _ in found] == sorted(cost for cost, _ in expected)


def test_turn_restrictions():
    streets, forbidden = turn_restrictions.STREETS, turn_restrictions.FORBIDDEN
    steps = [(u, v, v) for street in streets for u, v in (street, street[::-1])]
    walks = ("H" + "".join(walk) for walk in every_walk(steps, "H", "D", 8))
    illegal = "|".join([r"(.).\1", *map("".join, forbidden)])
    legal = [walk for walk in walks if not re.search(illegal, walk)]
    timed = [(len(walk) - 1 + walk.count("IFE"), walk) for walk in legal]
    expected = sorted(each for each in timed if each[0] <= 8)
    routes = turn_restrictions.legal_routes("H", "D", len(expected))
    assert sorted((route.cost, "".join(route.vertices)) for route in routes) == expected
    assert (6, "HEBCFED") in expected  # three right turns in place of a left


def test_relation_pattern():
    steps = [(subject, thing, relation) for subject, relation, thing in relation_pattern.FACTS]
    pattern = "(parent_of )*(born_in|worked_at)( located_in)+"
    walks = map(" ".join, every_walk(steps, "Marie Curie", "France", len(steps)))
    expected = [walk for walk in walks if re.fullmatch(pattern, walk)]
    chains = relation_pattern.matching_chains(relation_pattern.FACTS, "Marie Curie", "France")
    found = [" ".join(edge.data for edge in chain.edges) for chain in chains]
    assert len(expected) == 3 and sorted(found) == sorted(expected)


def test_word_lattice():
    steps = [(begins, ends, (word, score)) for begins, ends, word, score in word_lattice.LATTICE]
    expected = [
        (sum(score for _, score in walk), " ".join(word for word, _ in walk))
        for walk in every_walk(steps, 0, 7, 7)
    ]
    found = list(word_lattice.best_readings(word_lattice.LATTICE, 0, 7, n=100))
    assert sorted(found) == sorted(expected)
    assert [score for score, _ in found] == sorted((score for score, _ in expected), reverse=True)


@pytest.mark.parametrize(
    ("example", "first_line"),
    [
        (flights, "25 h 55 min: Heron to London, Heron to Singapore, Heron to Sydney"),
        (turn_restrictions, "5 min: H I F E D"),
        (
            relation_pattern,
            "Marie Curie -worked_at-> University of Paris -located_in-> Paris -located_in-> France",
        ),
        (word_lattice, "8.75  it's hard to recognise speech"),
    ],
)
def test_each_prints_its_best_answer(example, first_line, capsys):
    runpy.run_path(example.__file__, run_name="__main__")
    assert first_line in capsys.readouterr().out.splitlines()[:2]
