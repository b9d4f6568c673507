"""What a column's name says of it. The patterns here match names as `key` spells them."""

import re
import unicodedata
from collections.abc import Sequence
from enum import Enum

_UNITS = "m|km|mi|ft|meters|metres|miles|s|sec|seconds|ms|min|minutes|h|hours|deg"
# Neo4j, Neptune and Nebula write a column's type after its name, as in distance:float.
_TYPE = re.compile(r"(?<=.):(?:int|long|short|byte|float|double|string|bool|boolean)$", re.I)
_ROLE = re.compile(r".*:(start_id|end_id|id)", re.IGNORECASE)


def key(name: object) -> str:
    """`name` without letter case, accents, punctuation, a type, or a unit in brackets."""
    bare = re.split(r"(?<=.)[(\[{]", str(name)[:200], maxsplit=1)[0]
    bare = role[1] if (role := _ROLE.fullmatch(bare)) else _TYPE.sub("", bare)
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", bare).casefold()))


def _end(words: str, suffixes: str) -> tuple[re.Pattern[str]]:
    things = "node|vertex|city|station|stop|airport|place|page"
    named = f"(?:{things}|link)?(?:{words})(?:{things})?(?:id|name)?"
    return (re.compile(f"{named}|(?:{things}|protein|gene|id|v)(?:{suffixes})"),)


_SOURCE = _end("source|from|src|origin|start|init|u|von|origem|origen|origine", "1|a")
_TARGET = _end(
    "target|to|dst|dest|destination|tgt|end|term|goal|v|nach|ziel|destino|destinazione", "2|b"
)
LONGITUDE = re.compile("(?:stop)?(?:lon|lng|long|longitude)(?:deg)?")

# Each role has its names in ranks. A name of an earlier rank wins; two of one rank are ambiguous.
_USUAL = {
    "source": (*_SOURCE, re.compile("subject")),
    "start": _SOURCE,
    "target": (*_TARGET, re.compile("object")),
    "weight": (
        re.compile("weight|cost"),
        re.compile(
            "(?:weight|cost|length|len|distance|dist|time|traveltime|freeflowtime|fftt|ftime"
            f"|duration|distancia|distanz|entfernung)(?:{_UNITS})?"
            "|w|km|miles|meters|metres|minutes|seconds|hours|price|fare|latency"
        ),
    ),
    "vertex": (
        re.compile("(?:node|vertex)(?:id)?"),
        re.compile("id|osmid|stopid"),
        re.compile("name|label|city|place|station|code"),
    ),
    "x": (re.compile("x|xcoord(?:inate)?|easting"), LONGITUDE),
    "y": (
        re.compile("y|ycoord(?:inate)?|northing"),
        re.compile("(?:stop)?(?:lat|latitude)(?:deg)?"),
    ),
}

# Nobody would take these for a weight. The empty name is that of a data frame's index.
LABELS = re.compile(
    "|key|index|indexlevel0|unnamed0|label|name|[fg]?id|(?:osm|edge|link)id|timestamp|year"
)


def usual_columns(role: str, names: Sequence[object]) -> list[int]:
    """The columns that have the best of the usual names for `role`, such as "weight"."""
    keys = [key(name) for name in names]
    # These two win only as a pair: beside `from` and `to`, `source` may be a credit.
    if role in ("source", "start", "target") and {"source", "target"} <= set(keys):
        wanted = "target" if role == "target" else "source"
        return [column for column, name in enumerate(keys) if name == wanted]
    for rank in _USUAL[role]:
        if found := [column for column, name in enumerate(keys) if rank.fullmatch(name)]:
            return found
    return []


def is_label(name: str) -> bool:
    """Whether a database's or an API's field names something, and so measures nothing."""
    return name.lower().endswith("_id") or LABELS.fullmatch(key(name)) is not None


def cost_columns(names: Sequence[object], weight: int | None) -> tuple[int, int] | None:
    """pgRouting's `cost` and `reverse_cost`, or the like pair that the weight is the first of.

    A negative value in such a pair means that there is no arc, whichever column is the weight.
    """
    keys = [key(name) for name in names]
    for name in ["cost"] if weight is None else [keys[weight], "cost"]:
        if name in keys and f"reverse{name}" in keys:
            return keys.index(name), keys.index(f"reverse{name}")
    return None


class Direction(Enum):
    """The ways in which one row may be travelled."""

    FORWARD = "forward"
    BACKWARD = "backward"
    BOTH = "both"
    CLOSED = "closed"


_YES = ("yes", "y", "true", "t", "1")
_NO = ("no", "n", "false", "f", "0")
_ONE_WAY = re.compile("(?:is)?(?:oneway|directed|unidirectional)|dirflag")
_TWO_WAY = re.compile("(?:is)?(?:bidirectional|bidirected|bidir|twoway|bothways|undirected)")
# These mean the same under any name. FT and TF are "from-to" and "to-from" in GIS tables.
_WORDS = {
    word: direction
    for direction, words in {
        Direction.FORWARD: "directed oneway one-way one_way forward ft -> -->",
        Direction.BACKWARD: "-1 reverse backward tf <- <--",
        Direction.BOTH: "undirected mutual both b twoway two-way two_way bidirectional <-> <--> --"
        " reversible alternating",
        Direction.CLOSED: "closed",
    }.items()
    for word in words.split()
}


def direction_column(names: Sequence[object]) -> int | None:
    """The column whose name says that it gives each row its direction, such as `oneway`."""
    keys = enumerate(map(key, names))
    return next(
        (at for at, name in keys if _ONE_WAY.fullmatch(name) or _TWO_WAY.fullmatch(name)), None
    )


def direction_of(name: object, cell: object) -> Direction | None:
    """What `cell` means in the column `name`, or None if that is unclear.

    Yes and no have a meaning only under a name that asks a question, as `oneway` does.
    """
    word = str(cell).strip().lower().removesuffix(".0")
    if word in _YES or word in _NO:
        one_way = _ONE_WAY.fullmatch(key(name)) is not None
        if one_way or _TWO_WAY.fullmatch(key(name)):
            return Direction.FORWARD if (word in _YES) == one_way else Direction.BOTH
    return _WORDS.get(word)
