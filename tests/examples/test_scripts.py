import random
import re
import subprocess
import sys
from collections import Counter
from functools import cache

import pytest
from Bio.Align import Alignment, PairwiseAligner

from examples import alignments, sliding_puzzle
from tests.support.data import ROOT, data_file


def run(example, *arguments):
    command = [sys.executable, ROOT / "examples" / example, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def output(example, *arguments):
    done = run(example, *arguments)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


def test_the_readme_lists_every_example():
    listed = re.findall(r"\| `python examples/(\S+\.py)", (ROOT / "examples/README.md").read_text())
    assert sorted(listed) == sorted(path.name for path in ROOT.glob("examples/*.py"))


@cache
def slides(board):
    """The board that results, by the tile that slides."""
    gap, found = board.index("_"), {}
    for square in ("13", "024", "15", "046", "1357", "248", "37", "468", "57")[gap]:
        tiles = list(board)
        tiles[gap], tiles[int(square)] = tiles[int(square)], "_"
        found[tiles[gap]] = "".join(tiles)
    return found


def every_solution(start, solved, most_moves):
    """Depth first, pruned by true distances from a breadth-first search."""
    distance, queue = {solved: 0}, [solved]
    for board in queue:
        for other in slides(board).values():
            if other not in distance:
                distance[other] = distance[board] + 1
                queue.append(other)
    stack = [([start], [])]
    while stack:
        boards, tiles = stack.pop()
        if boards[-1] == solved:
            yield f"{len(tiles)} moves: {' '.join(tiles)}"
        for tile, board in slides(boards[-1]).items():
            if board not in boards and len(boards) + distance[board] <= most_moves:
                stack.append(([*boards, board], [*tiles, tile]))


def test_the_puzzle_gets_its_shortest_solutions_from_few_boards():
    *lines, summary = output("sliding_puzzle.py")
    lengths = [int(line.split()[0]) for line in lines]
    expected = set(every_solution(sliding_puzzle.SCRAMBLED, sliding_puzzle.SOLVED, lengths[-1]))
    slides.cache_clear()
    assert len(set(lines) & expected) == 8
    assert lengths == sorted(int(line.split()[0]) for line in expected)[:8]
    assert int(summary.split()[2].replace(",", "")) < 181_440 / 10


ALIGNER = PairwiseAligner(
    mode="global", match_score=0, mismatch_score=-alignments.MISMATCH, gap_score=-alignments.GAP
)


def biopython_penalty(top, bottom):
    sequences, coordinates = Alignment.parse_printed_alignment([top.encode(), bottom.encode()])
    return -Alignment([each.decode() for each in sequences], coordinates).counts(ALIGNER).score


def penalty_counts(first, second):
    """How many alignments have each penalty, by dynamic programming."""

    @cache
    def counts(i, j):
        total = Counter({0: 1} if i == j == 0 else {})
        for up, left in ((1, 1), (1, 0), (0, 1)):
            if i >= up and j >= left:
                column = first[i - 1] if up else "-", second[j - 1] if left else "-"
                step = biopython_penalty(*column) if up and left else alignments.GAP
                total.update({cost + step: n for cost, n in counts(i - up, j - left).items()})
        return total

    return counts(len(first), len(second))


@pytest.mark.parametrize("seed", range(20))
def test_alignments_agree_with_biopython(seed):
    rng = random.Random(seed)
    first, second = ("".join(rng.choices("ACGT", k=rng.randint(1, 12))) for _ in range(2))
    best = ALIGNER.align(first, second)
    k = len(best) + 50
    found = list(alignments.best_alignments(first, second, k))
    assert sorted(found[: len(best)]) == sorted((-best.score, *each) for each in best)

    # Biopython lists only the optimal ones, but it scores the runners-up.
    assert len(set(found)) == len(found)
    for penalty, top, bottom in found:
        assert (top.replace("-", ""), bottom.replace("-", "")) == (first, second)
        assert penalty == biopython_penalty(top, bottom)
    counts = sorted(penalty_counts(first, second).items())
    expected = [penalty for penalty, count in counts for _ in range(min(count, k))]
    assert [penalty for penalty, *_ in found] == expected[:k]


def test_the_alignments_command():
    assert sum("penalty" in line for line in output("alignments.py")) == 5
    shown = ["GAT  penalty 2", "| |", "G-T", ""]
    assert output("alignments.py", "gat", "GT", "-k", "1") == shown
    assert "letters alone" in run("alignments.py", "GA-T", "GT").stderr


def verdict(*arguments):
    last = output("counterexample.py", *arguments)[-1]
    word, count, mass = re.match(r"(.+): ([\d,]+) paths carry (\S+),", last).groups()
    return word, int(count.replace(",", "")), float(mass)


def storm(name, label):
    files = (data_file(f"markov/storm-{name}.{kind}") for kind in ("tra", "lab"))
    return "--chain", *files, "--label", label


def test_the_sample_chain_is_refuted_by_as_few_paths_as_can_be():
    word, count, mass = verdict()
    assert word == "Refuted" and 0.035 < mass < 3 / 83
    assert verdict("-k", str(count - 1))[2] <= 0.035
    assert verdict("--bound", "1")[2] == pytest.approx(3 / 83)


def test_the_die_converges_to_a_sixth_and_rounding_refutes_nothing():
    die = storm("die", "one")
    assert verdict(*die, "--bound", "0.16") == ("Refuted", 3, 1 / 8 + 1 / 32 + 1 / 128)
    word, _, mass = verdict(*die, "--bound", str(1 / 6), "-k", "1000")
    assert (word, mass) == ("Not refuted", pytest.approx(1 / 6, abs=1e-9))


def test_crowds_rises_but_stays_below_its_published_probability():
    crowds = *storm("crowds5_5", "observe0Greater1"), "--bound", "0.332880"
    few, many = verdict(*crowds, "-k", "100"), verdict(*crowds)
    assert many[:2] == ("Not refuted", 100_000)
    assert 0 < few[2] < many[2] < 0.332880


@pytest.mark.parametrize(
    ("transitions", "label", "complaint"),
    [
        ("ctmc\n0 4 1\n", "failed", "does not begin with the line 'dtmc'"),
        ("dtmc\n\n0 4 1.5\n", "failed", "chain.tra:3: expected two states and a probability"),
        ("dtmc\n0 0 4 1\n", "failed", "chain.tra:2: expected two states and a probability"),
        ("dtmc\n0 4 0.7\n0 0 0.5\n", "failed", "out of state 0 add up to 1.2"),
        ("dtmc\n0 4 1\n", "fialed", "some labelled 'fialed'"),
    ],
)
def test_a_bad_chain_gets_one_line(tmp_path, transitions, label, complaint):
    (tmp_path / "chain.tra").write_text(transitions)
    chain = tmp_path / "chain.tra", ROOT / "examples/data/sender.lab"
    done = run("counterexample.py", "--chain", *chain, "--label", label)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and complaint in line
