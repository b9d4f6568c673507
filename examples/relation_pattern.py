"""Chains of facts in a knowledge graph whose relations follow a pattern."""

from kstar_stream import shortest_paths_sync
from kstar_stream.sources import MemorySource

FACTS = [
    ("Marie Curie", "born_in", "Warsaw"),
    ("Marie Curie", "worked_at", "University of Paris"),
    ("Marie Curie", "citizen_of", "France"),
    ("Marie Curie", "married_to", "Pierre Curie"),
    ("Marie Curie", "parent_of", "Irene Joliot-Curie"),
    ("Pierre Curie", "born_in", "Paris"),
    ("Irene Joliot-Curie", "born_in", "Paris"),
    ("Irene Joliot-Curie", "worked_at", "Radium Institute"),
    ("Radium Institute", "located_in", "Paris"),
    ("University of Paris", "located_in", "Paris"),
    ("Paris", "located_in", "France"),
    ("Warsaw", "located_in", "Poland"),
]

# Where a person, or one of their descendants, was born or worked.
PATTERN = "parent_of*/(born_in|worked_at)/located_in+"


def matching_chains(facts, start, target):
    graph = MemorySource((subject, thing, 1, relation) for subject, relation, thing in facts)
    return shortest_paths_sync(graph, start, target, simple=True, pattern=PATTERN)


if __name__ == "__main__":
    for chain in matching_chains(FACTS, "Marie Curie", "France"):
        print(chain.vertices[0], *(f"-{edge.data}-> {edge.target}" for edge in chain.edges))
