"""What other libraries write reads back the same, and damaged copies do no harm."""

import random

import pytest

from kstar_stream.sources import GraphFileError, MemorySource
from tests.files.writers import DOCUMENTS, LISTS, MATRICES, UNWEIGHTED, arcs, arcs_of, random_graph

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:networkx")

WRITERS = DOCUMENTS | LISTS | MATRICES | UNWEIGHTED


def tries(writer, usual):
    """Each DOT file costs a process, and each workbook a good deal of XML."""
    return range(max(3, usual // 10) if "dot" in writer or "xlsx" in writer else usual)


def seeded(writer, seed):
    if "ncol" in writer:  # it takes only ASCII names, and every third seed gives numbers
        return random_graph(3 * seed)
    return random_graph(seed, parallel=writer not in MATRICES, spaces="edge list" not in writer)


@pytest.mark.parametrize("writer", DOCUMENTS)
def test_a_document_reads_back(read, writer):
    options = {"vertex_names": "name"} if writer in ("igraph graphml", "igraph dot") else {}
    for seed in tries(writer, 12):
        original = seeded(writer, seed)
        graph = read(DOCUMENTS[writer](original), **options)
        assert graph.directed == original.is_directed(), seed
        assert arcs(graph.edges, graph.directed) == arcs_of(original), seed


@pytest.mark.parametrize("writer", LISTS)
def test_a_list_reads_back(read, writer):
    for seed in tries(writer, 12):
        original = seeded(writer, seed)
        graph = read(LISTS[writer](original), directed=original.is_directed())
        assert arcs(graph.edges, graph.directed) == arcs_of(original), seed


@pytest.mark.parametrize("writer", MATRICES)
def test_a_matrix_reads_back(read, writer):
    for seed in tries(writer, 12):
        original = seeded(writer, seed)
        content = MATRICES[writer](original)
        for graph in (read(content), read(content, directed=original.is_directed())):
            assert arcs(graph.edges, graph.directed) == arcs_of(original), seed
            assert graph.vertices == list(original)


def test_sif_reads_back(read):
    for seed in range(12):
        original = random_graph(seed)
        edges = read(UNWEIGHTED["pandas sif"](original)).edges
        assert edges == [(u, v, 1) for u, v in original.edges()]


def damaged(content, rng):
    copy = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(copy) + 1)
        filling = rng.choice(
            [b"", copy[at : at + 40] * 2, *(bytes([c]) for c in b'",;\n #0-[]{}<\xe9\0')]
        )
        copy[at : at + rng.choice([0, 1, 9, 9, len(copy)])] = filling
    return bytes(copy)


@pytest.mark.filterwarnings("ignore::kstar_stream.sources.GraphFileWarning")
@pytest.mark.parametrize("writer", WRITERS)
def test_a_damaged_copy_gives_a_graph_or_our_error(save, writer):
    rng, refused = random.Random(writer), 0
    content = WRITERS[writer](seeded(writer, 1))
    for _ in tries(writer, 60):
        try:
            graph = MemorySource.from_file(save(damaged(content, rng)))
        except GraphFileError:
            refused += 1
        else:
            assert all(edge.weight >= 0 and edge.target in graph for edge in graph.edges())
    assert refused
