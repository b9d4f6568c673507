"""What a column's name says of it. The patterns here match names as `key` spells them."""

import re
import unicodedata
from collections.abc import Sequence

_UNITS = "m|km|mi|ft|meters|metres|miles|s|sec|seconds|ms|min|minutes|h|hours|deg"
# Neo4j, Neptune and Nebula write a column's type after its name, as in distance:float.
_TYPE = re.compile(r"(?<=.):(?:int|long|short|byte|float|double|string|bool|boolean)$", re.I)
_ROLE = re.compile(r".*:(start_id|end_id)", re.IGNORECASE)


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
    "type": tuple(map(re.compile, ["type", "rel(?:ation(?:ship)?)?|predicate|edgetype", "label"])),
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
_LABELS = re.compile(
    "|key|index|indexlevel0|unnamed0|label|name|timestamp|year|(?:[fg]|su|osm|edge|link|object)?id"
)


def usual_columns(role: str, names: Sequence[object]) -> list[int]:
    """The columns that have the best of the usual names for `role`, such as "weight"."""
    keys = [key(name) for name in names]
    # These two win only as a pair: beside `from` and `to`, `source` may be a credit.
    if role in ("source", "start", "target") and {"source", "target"} <= set(keys):
        wanted = "target" if role == "target" else "source"
        return [column for column, name in enumerate(keys) if name == wanted]
    for rank in _USUAL.get(role, ()):
        if found := [column for column, name in enumerate(keys) if rank.fullmatch(name)]:
            return found
    return []


def is_label(name: str) -> bool:
    """Whether a column of this name identifies something, and so measures nothing."""
    return name.lower().endswith("_id") or _LABELS.fullmatch(key(name)) is not None


def cost_columns(names: Sequence[object], weight: int | None) -> tuple[int, int] | None:
    """pgRouting's `cost` and `reverse_cost`, or the like pair that the weight is the first of.

    A negative value in such a pair means that there is no arc, whichever column is the weight.
    """
    keys = [key(name) for name in names]
    for name in ["cost"] if weight is None else [keys[weight], "cost"]:
        if name in keys and f"reverse{name}" in keys:
            return keys.index(name), keys.index(f"reverse{name}")
    return None
