"""The quick way of reading a file gives what the careful way gives, errors and warnings too."""

import gzip
import random
import warnings
from collections import Counter

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kstar_stream import KStarError
from kstar_stream.sources import MemorySource
from kstar_stream.sources._files import quick
from tests.support.data import data_file

NAMES = [
    [str(number) for number in range(-3, 40)],
    ["1", "2", "3", "12345678", "123456789", "9" * 25],
    ["a", "b", "Zürich", "東京", "%C3%81frica", "New_York_City", "7", "007"],
]
WEIGHTS = [["0", "1", "25"], ["0.5", "2.25", "1e-3"], ["5", "2.5", "5.0", ".5", "+3", "07", "1E2"]]
ODD_CELLS = [
    *("", " ", "7.0", "1e+05", "-0", "07", "-1", "-0.0", "inf", "nan", "1e999", "1_0", "1,5"),
    *("1.234", "+-1", "true", "[1]", "9" * 30, "9" * 301, "0." + "1" * 300, "source", "0:02"),
    *("5 km", "->", "#a", "%a", "% a", "~a", "```", '"a"', '"a', 'a"b', '"a""b"', '"a,b"'),
    *('"a\nb"', '" a"', '""', "a b", " a", "a ", "a\tb", "a;", "e\u0301", "a\xa0b", "\ufeffa"),
    *("a\u2028", "\u0663", "\udce9", "a\0", "\0", "a\rb", "a\x0c", "\x1f1", "a\x85"),
]
ODD_LINES = ["", "  ", "# note", "% 1 2", "#1,2,3", "~ 1 2", "c 1 2 3", "1", "1 2 3 4 5", ",,", ";"]


@pytest.fixture
def compare(tmp_path, monkeypatch):
    """Reads a file both ways. Says whether the quick way took it."""
    monkeypatch.setattr(quick, "_BLOCK_BYTES", 200)

    def compare(content, **options):
        path, taken = tmp_path / "graph", []
        path.write_bytes(content)

        def watched(read):
            return lambda *given, **named: taken.append(read(*given, **named)) or taken[-1]

        outcomes = []
        for change in (watched, lambda read: lambda *given, **named: None):
            with monkeypatch.context() as patch:
                for name in ("read_text", "read_parquet"):
                    patch.setattr(quick, name, change(getattr(quick, name)))
                outcomes.append(outcome(path, options))
        assert outcomes[0] == outcomes[1], (content, options)
        return any(taken)

    return compare


def outcome(path, options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            graph = MemorySource.from_file(path, **options)
            result = graph.summary, graph.directed, graph.vertices, list(graph.edges())
        except KStarError as error:
            result = error, getattr(error, "line", None)
    return repr(result), [str(warning.message) for warning in caught]


def random_file(rng, kind, *, damaged):
    """The bytes of a file and the options to read it with."""
    names = [str(n) for n in range(1, 40)] if kind in ("dimacs", "mtx") else rng.choice(NAMES)
    weights = WEIGHTS[0] if kind == ";" else rng.choice(WEIGHTS)
    count = rng.choice([5, 130])  # the layout is told from the first 100 rows
    rows = [[*rng.choices(names, k=2), rng.choice(weights)] for _ in range(count)]
    rows[0][:2] = names[-2:]
    if damaged and rng.random() < 0.8:
        rng.choice([rows[-1], rng.choice(rows)])[rng.randrange(3)] = rng.choice(ODD_CELLS)
    declared = count + (damaged and rng.random() < 0.1)
    options = rng.choice([{}, {}, {"directed": False}, {"weight": None}, {"allow_negative": True}])
    if kind == "dimacs":
        head, lines = [f"p sp 39 {declared}"], [" ".join(["a", *row]) for row in rows]
    elif kind == "mtx":
        head = ["%%MatrixMarket matrix coordinate real general", f"39 39 {declared}"]
        lines = list(map(" ".join, rows))
    elif kind == "tntp":
        head = [f"<NUMBER OF LINKS> {declared}", "", "~\tinit_node\tterm_node\tlength\tb\t;"]
        lines = ["\t".join(["", *row, "4", rng.choice([";", ""])]) for row in rows]
    else:
        head = rng.choice([[], ["# A comment"], [kind.join(["source", "target", "weight"])]])
        if rng.random() < 0.3:
            head, quote = [kind.join(["note", "km", "to", "from"])], "" if kind == " " else '"'
            notes = ["x"] * 20 * count + ODD_CELLS * damaged
            rows = [[rng.choice(notes), weight, f"{quote}{v}{quote}", u] for u, v, weight in rows]
        elif rng.random() < 0.3:
            head, rows = rng.choice([[], [kind.join(["from", "to"])]]), [row[:2] for row in rows]
        lines = list(map(kind.join, rows))
    if damaged and rng.random() < 0.25:
        headers = [*head, kind.join(["from", "to"]), kind.join(["from", "to", "km"])]
        lines.insert(rng.randrange(count + 1), rng.choice(rng.choice([ODD_LINES, headers])))
    text = rng.choice(["\n", "\r\n"]).join(head + lines) + rng.choice(["", "\n", "\n\n"])
    content = rng.choice([b"", b"\xef\xbb\xbf"]) + text.encode(errors="surrogateescape")
    return gzip.compress(content) if rng.random() < 0.2 else content, options


KINDS = [",", ", ", "\t", " ", ";", "|", "tntp", "dimacs", "mtx"]


@pytest.mark.parametrize("kind", KINDS)
def test_plain_files_are_read_the_quick_way(kind, compare):
    rng = random.Random(kind)
    for _ in range(12):
        content, options = random_file(rng, kind, damaged=False)
        assert compare(content, **options), content


@pytest.mark.parametrize("kind", KINDS)
def test_damaged_files_are_read_alike(kind, compare):
    rng, taken = random.Random(kind), Counter()
    for _ in range(50):
        content, options = random_file(rng, kind, damaged=True)
        taken[compare(content, **options)] += 1
    assert taken[True] and taken[False]


@pytest.mark.parametrize(
    "options",
    [{"comment": "b"}, {"decimal": ","}, {"encoding": "cp1250"}, {"skip_lines": 2}, {"data": [3]}],
    ids=str,
)
def test_options_that_change_what_a_row_means(options, compare):
    compare("u v w\na é 1.234\nb c 2\nc d 3\n".encode(), **options)


def parquet(**columns):
    sink = pa.BufferOutputStream()
    pq.write_table(pa.table(columns), sink, row_group_size=2)
    return sink.getvalue().to_pybytes()


def test_parquet(compare):
    plain_ends = [[3, 1, 3], pa.array([1, 2, 200], pa.uint8()), [2**62, 0, -(2**63)]]
    texts = [["a", "b", "7"], ["1", "2", "3"], pa.array(["b", "a", "b"]).dictionary_encode()]
    odd_ends = [[1, None, 2], [1.0, 2.0, 2.5], ["a", "", "b"], [" a", "a", "b"], ["1.0", "2", "3"]]
    odd_ends += [["e\u0301", "é", "a"], ["1\n2", "1", "2"], [b"a", b"b", b"c"], [True, False, True]]
    weights = [[1, 0, 2], [0.5, 2.0, 1e30], pa.array([0.1, 1, 2], pa.float32())]
    odd_weights = [[1, None, 2], [1, -1, 2], [1, float("nan"), 2], [1, float("inf"), 2], texts[1]]
    for ends in plain_ends + texts:
        for weight in weights:
            assert compare(parquet(source=ends, target=ends[::-1], weight=weight))
    for ends in odd_ends + texts:
        compare(parquet(source=ends, target=ends[::-1]))
        compare(parquet(source=ends, target=plain_ends[0]))
    for weight in odd_weights:
        for allow_negative in (False, True):
            content = parquet(source=[1, 2, 3], target=[2, 3, 4], weight=weight)
            compare(content, allow_negative=allow_negative)
    rng, whole = random.Random(4), parquet(source=texts[0], target=texts[1], note=texts[0])
    for _ in range(60):
        damaged = bytearray(whole)
        damaged[rng.randrange(len(whole) // 2)] = rng.randrange(256)
        compare(bytes(damaged))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("roads/Philadelphia_net.tntp.gz", {"weight": "length"}),
        ("roads/rome99.gr", {}),
        ("wild/snap-p2p-Gnutella08.txt", {}),
    ],
)
def test_published_files(name, options, compare):
    assert compare(data_file(name).read_bytes(), **options)
