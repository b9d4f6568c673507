"""Refute "this Markov chain reaches LABEL with probability BOUND at most" by its likeliest paths.

python examples/counterexample.py [--chain FILE.tra FILE.lab --label LABEL --bound BOUND]

With weights of -log(probability), the shortest paths are the most probable. Each ends at the first
labelled state that it meets, so no two overlap, and their probabilities add up.
"""

import argparse
import math
from collections import defaultdict
from pathlib import Path

from kstar_stream import KStarError, shortest_paths_sync
from kstar_stream.sources import MemorySource

DATA = Path(__file__).parent / "data"
SHOWN = 5
ROUNDING = 1e-9  # a sum must pass the bound by more than this share of it


def read_transitions(path):
    """Storm's explicit format: `dtmc`, then lines of `state next_state probability`."""
    kind, _, body = path.read_text("utf-8-sig").partition("\n")
    if kind.strip().lower() != "dtmc":
        raise ValueError(f"{path} does not begin with the line 'dtmc'")
    totals = defaultdict(float)
    for number, line in enumerate(body.splitlines(), 2):
        try:
            if line.strip():
                state, next_state, text = line.split()
                if not 0 <= (probability := float(text)) <= 1:
                    raise ValueError
                totals[state] += probability
                yield state, next_state, -math.log(probability) if probability else math.inf
        except ValueError:
            raise ValueError(f"{path}:{number}: expected two states and a probability") from None
    for state, total in totals.items():
        if not math.isclose(total, 1, abs_tol=1e-4):
            raise ValueError(f"{path}: the probabilities out of state {state} add up to {total:g}")


def read_labels(path):
    """The states that have each label. After `#END`, lines are `state label label ...`."""
    states = defaultdict(list)
    for line in path.read_text("utf-8-sig").partition("#END")[2].splitlines():
        words = line.split()
        for label in words[1:]:
            states[label].append(words[0])
    return states


def likeliest_paths(transitions, labels, label, k):
    states = read_labels(labels)
    if len(states.get("init", [])) != 1 or label not in states:
        raise ValueError(f"{labels} needs one state labelled 'init', and some labelled {label!r}")
    chain = MemorySource(read_transitions(transitions))
    (start,) = states["init"]
    return shortest_paths_sync(chain, start, targets=states[label], stop_at_target=True, k=k)


def refute(chain, label, bound, k):
    mass, count = 0, 0
    for count, path in enumerate(likeliest_paths(*chain, label, k), 1):
        probability = math.exp(-path.cost)
        mass += probability
        if count <= SHOWN:
            print(f"{probability:<10.4g} {' > '.join(path.vertices)}")
        if mass > bound * (1 + ROUNDING):
            return f"Refuted: {count:,} paths carry {mass:.9g}, which is more than {bound}."
    return f"Not refuted: {count:,} paths carry {mass:.9g}, which is within {bound}."


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    sample = [DATA / "sender.tra", DATA / "sender.lab"]
    parser.add_argument("--chain", nargs=2, type=Path, default=sample, metavar=("TRA", "LAB"))
    parser.add_argument("--label", default="failed", help="of the states to reach")
    parser.add_argument("--bound", type=float, default=0.035, help="the probability claimed")
    parser.add_argument("-k", type=int, default=100_000, help="give up after this many paths")
    try:
        print(refute(**vars(parser.parse_args())))
    except (KStarError, OSError, ValueError) as error:
        raise SystemExit(f"error: {error}") from None


if __name__ == "__main__":
    main()
