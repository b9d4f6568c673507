"""The usual names of columns, as `key` spells them."""

import re
import unicodedata

_UNITS = "m|km|mi|ft|meters|metres|miles|s|sec|seconds|ms|min|minutes|h|hours|deg"


def key(name: object) -> str:
    """`name` without letter case, accents, punctuation or a unit in brackets."""
    bare = re.split(r"(?<=.)[(\[]", str(name)[:200], maxsplit=1)[0]
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", bare).casefold()))


def _end(words: str, suffixes: str) -> tuple[re.Pattern[str]]:
    things = "node|vertex|city|station|stop|airport|place|page"
    named = f"(?:{things}|link)?(?:{words})(?:{things})?(?:id|name)?"
    return (re.compile(f"{named}|(?:{things}|protein|gene|id|v)(?:{suffixes})"),)


_SOURCE = _end("source|from|src|origin|start|init|u|von|origem|origen|origine", "1|a")
_TARGET = _end(
    "target|to|dst|dest|destination|tgt|end|term|goal|v|nach|ziel|destino|destinazione", "2|b"
)

# For each role, ranks of names. A name of a higher rank wins; two of one rank are ambiguous.
USUAL = {
    "source": _SOURCE,
    "start": _SOURCE,
    "target": _TARGET,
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
    "x": (
        re.compile("x|xcoord(?:inate)?|easting"),
        re.compile("(?:stop)?(?:lon|lng|long|longitude)(?:deg)?"),
    ),
    "y": (
        re.compile("y|ycoord(?:inate)?|northing"),
        re.compile("(?:stop)?(?:lat|latitude)(?:deg)?"),
    ),
}

# One of these is enough to make a first row look like a header.
TELLTALE = {"source", "target", "destination", "weight", "distance", "latitude", "longitude"}

# Numbers that nobody would take for a weight. A data frame's index has no name.
LABELS = re.compile(
    "|key|index|indexlevel0|unnamed0|label|name|[fg]?id|(?:osm|edge|link)id|timestamp|year"
)


def is_label(name: str) -> bool:
    """Whether a database's or an API's field names something, and so measures nothing."""
    return name.lower().endswith("_id") or LABELS.fullmatch(key(name)) is not None


def usual_columns(role: str, names: list[str]) -> list[int]:
    """The columns that have the best of the usual names for `role`."""
    keys = [key(name) for name in names]
    # These win only as a pair: beside `from` and `to`, `source` may be a credit.
    if role in ("source", "start", "target") and {"source", "target"} <= set(keys):
        wanted = "target" if role == "target" else "source"
        return [column for column, name in enumerate(keys) if name == wanted]
    for rank in USUAL[role]:
        if found := [column for column, name in enumerate(keys) if rank.fullmatch(name)]:
            return found
    return []
