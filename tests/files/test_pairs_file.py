import tracemalloc

import pytest

from kstar_stream.sources import GraphFileError
from kstar_stream.sources._files import limits, read_pairs


@pytest.mark.parametrize(
    ("content", "first_line"),
    [
        ("Évora,007\n7,NA\n", 1),
        ("start,target\nÉvora,007\n7,NA\n", 2),
        ("Trips\r\nTo;Note;From\r\n007;;Évora\r\nNA;x;7".encode("cp1252"), 3),
        ("target,source\n007,Évora\nNA,7\n".encode("utf-16"), 2),
        ("# origin destination\nÉvora 007\n7 NA\n", 2),
    ],
)
def test_rows_are_text_with_their_lines(save, content, first_line):
    assert list(read_pairs(save(content))) == [
        (first_line, "Évora", "007", None),
        (first_line + 1, "7", "NA", None),
    ]


@pytest.mark.parametrize(
    "bad", [b"alone", b"a,", b"a,b,c", b'"a,b', b"\xca\xe8\xe5\xe2,b", b"#1,2"]
)
@pytest.mark.parametrize("at", [0, 1, 150, 200])
def test_a_bad_row_is_reported_in_its_place(save, bad, at):
    lines = [b"%d,%d" % (n, n + 1) for n in range(200)]
    lines.insert(at, bad)
    rows = list(read_pairs(save(b"\n".join(lines))))
    assert [row.line for row in rows] == list(range(1, 202))
    assert f"line {at + 1}:" in str(rows.pop(at).error)
    assert [row[1:] for row in rows] == [(str(n), str(n + 1), None) for n in range(200)]


def test_a_strange_first_row_is_kept(save):
    assert [row.start for row in read_pairs(save("here,there\n1,2\n"))] == ["here", "1"]


def test_a_file_of_nothing_but_bad_rows_is_given_up(save, monkeypatch):
    monkeypatch.setattr(limits, "BAD_PAIRS_IN_A_ROW", 5)
    rows = read_pairs(save("alone\n" * 9))
    assert [next(rows).line for _ in range(5)] == [1, 2, 3, 4, 5]
    with pytest.raises(GraphFileError, match="line 6: gave up"):
        next(rows)


def test_memory_is_flat(save):
    def peak(count):
        path = save("".join(f"{n},{n + 1}\n" if n % 10 else "bad\n" for n in range(count)))
        tracemalloc.start()
        try:
            assert sum(1 for _ in read_pairs(path)) == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(30_000) < peak(3_000) + 200_000
