"""Columns that give each row its direction, as OpenStreetMap, GTFS, GMNS and Gephi have."""

import re
from collections.abc import Iterable, Sequence
from enum import Enum

from kstar_stream.sources._tabular.columns import key


class Direction(Enum):
    """The ways in which one row may be travelled."""

    FORWARD = "forward"
    BACKWARD = "backward"
    BOTH = "both"
    CLOSED = "closed"


_ONE_WAY = re.compile("(?:is)?(?:oneway|directed|unidirectional)")
_TWO_WAY = re.compile("(?:is)?(?:bidirectional|bidirected|bidir|twoway|bothways|undirected)")
_VAGUE = ("direction", "dir", "traveldirection", "directionality")
_YES = ("yes", "y", "true", "t", "1")
_NO = ("no", "n", "false", "f", "0")
_BLANK = ("", "nan", "none", "null", "na", "\\n")

ARROWS = {
    **dict.fromkeys(["->", "-->", "=>", "→", ">"], Direction.FORWARD),
    **dict.fromkeys(["<-", "<--", "←", "<"], Direction.BACKWARD),
    **dict.fromkeys(["<->", "<-->", "<=>", "↔", "--", "-"], Direction.BOTH),
}
# These mean the same under any name. FT and TF are "from-to" and "to-from" in GIS tables.
_WORDS = {
    **dict.fromkeys(["directed", "oneway", "one-way", "one_way"], Direction.FORWARD),
    **dict.fromkeys(["forward", "ft"], Direction.FORWARD),
    **dict.fromkeys(["backward", "reverse", "-1", "tf"], Direction.BACKWARD),
    **dict.fromkeys(["undirected", "mutual", "twoway", "two-way", "two_way"], Direction.BOTH),
    **dict.fromkeys(["both", "b", "bidirectional", "reversible", "alternating"], Direction.BOTH),
    "closed": Direction.CLOSED,
    **ARROWS,
}


def direction_column(names: Sequence[object]) -> int | None:
    """The first column whose name says that it gives directions, as `oneway` does."""
    return next((at for at, name in enumerate(names) if meaning_of_yes(name)), None)


def vague_column(names: Sequence[object]) -> int | None:
    """One such as `direction`, which may as well hold a compass point or the way a bus runs."""
    return next((at for at, name in enumerate(names) if key(name) in _VAGUE), None)


def meaning_of_yes(name: object) -> Direction | None:
    """What yes or 1 means in a column of this name, if the name says."""
    if _ONE_WAY.fullmatch(key(name)):
        return Direction.FORWARD
    return Direction.BOTH if _TWO_WAY.fullmatch(key(name)) else None


def row_directions(
    name: object,
    cells: Iterable[object],
    *,
    yes: Direction | None = None,
    blank: Direction = Direction.FORWARD,
) -> list[Direction | None]:
    """The meaning of each cell of the column `name`, or None where that is unclear.

    `yes` is what yes means if the name does not say. `blank` is what an empty cell means, except
    under `oneway`, where OpenStreetMap leaves two-way streets empty.
    """
    texts = list(map(str, cells))
    words = {text: text.strip().lower().removesuffix(".0") for text in set(texts)}
    used = set(words.values())
    if key(name).endswith("oneway"):
        blank = Direction.BOTH
    meanings = {**_WORDS, **dict.fromkeys(_BLANK, blank)}
    if yes := meaning_of_yes(name) or yes:
        no = Direction.BOTH if yes is Direction.FORWARD else Direction.FORWARD
        meanings |= dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, no)
    if "b" in used:  # beside B for both, F and T are "from" and "to", not false and true
        meanings |= {"f": Direction.FORWARD, "t": Direction.BACKWARD}
    if used & {"ft", "tf"}:  # beside these, N is "neither way"
        meanings["n"] = Direction.CLOSED
    return [meanings.get(words[text]) for text in texts]
