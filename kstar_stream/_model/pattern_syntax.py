"""Reads a SPARQL 1.1 property path, with `{m,n}` and `.` added, into a tree."""

import re
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from kstar_stream._model.messages import message, printable

MOST_STEPS = 256
_DEEPEST = 50
_CONTEXT = 30  # characters shown on each side of a mistake

_WORD = r"""(?:[^\s/|^!*+?(){}\[\]<>"'`,.\\]|\\.)+"""
_TOKEN = re.compile(
    rf"""(?P<word>{_WORD}(?:\.+{_WORD})*)
    | <(?P<iri>[^<>]*)>
    | (?P<quote>["'`])(?P<quoted>(?:\\.|(?!(?P=quote))[^\\])*)(?P=quote)
    | \{{\s*(?P<counts>[0-9]{{1,9}}|[0-9]{{0,9}}\s*,\s*[0-9]{{0,9}})\s*\}}
    | \S""",
    re.VERBOSE | re.DOTALL,
)
_REPEATS = {"*": (0, None), "+": (1, None), "?": (0, 1)}


class Step(NamedTuple):
    """One edge, whose type is one of `types`, or if `is_negated` none of them."""

    types: tuple[str, ...]
    is_negated: bool
    is_inverse: bool


class Series(NamedTuple):
    parts: "list[Node]"


class Choice(NamedTuple):
    parts: "list[Node]"


class Repeat(NamedTuple):
    part: "Node"
    least: int
    most: int | None

    @property
    def copies(self) -> int:
        """How many times the part is written out. With no `most`, the last copy loops."""
        return max(self.least, 1) if self.most is None else self.most


Node: TypeAlias = Step | Series | Choice | Repeat


class Parser:
    """Recursive descent. `^` is pushed down to the steps, so `^(a/b)` is read as `^b/^a`."""

    def __init__(self, text: str, spell: Callable[[str], str]) -> None:
        self.types: dict[str, None] = {}  # in the order written
        self._text, self._spell = text, spell
        self._tokens = _TOKEN.finditer(text)
        self._token = next(self._tokens, None)
        self._steps = self._depth = 0

    def parse(self) -> Node:
        tree = self._choice(False)
        if self._token is not None:
            raise self._unexpected("'/' or '|'")
        return tree

    def _choice(self, is_inverse: bool) -> Node:
        parts = [self._series(is_inverse)]
        while self._takes("|"):
            parts.append(self._series(is_inverse))
        return Choice(parts)

    def _series(self, is_inverse: bool) -> Node:
        parts = [self._repeat(is_inverse)]
        while self._takes("/"):
            parts.append(self._repeat(is_inverse))
        return Series(parts[::-1] if is_inverse else parts)

    def _repeat(self, is_inverse: bool) -> Node:
        earlier_steps = self._steps
        part = self._primary(is_inverse ^ self._takes("^"))
        token = self._token
        if token is None or not (token[0] in _REPEATS or token["counts"]):
            return part
        repeat = Repeat(part, *(_REPEATS.get(token[0]) or _counts(token["counts"])))
        if repeat.most is not None and repeat.most < repeat.least:
            raise self._error("has a repeat whose least count is above its most")
        self._count((self._steps - earlier_steps) * max(repeat.copies - 1, 0))
        self._advance()
        return repeat

    def _primary(self, is_inverse: bool) -> Node:
        if self._takes("!"):
            return self._negation(is_inverse)
        if self._takes("."):
            self._count(1)
            return Step((), True, is_inverse)
        if not self._takes("("):
            return Step((self._type("a type, '.', '!' or '('"),), False, is_inverse)
        self._depth += 1
        if self._depth > _DEEPEST:
            raise self._error(f"nests brackets more than {_DEEPEST} deep")
        inner = self._choice(is_inverse)
        if not self._takes(")"):
            raise self._unexpected("'/', '|' or ')'")
        self._depth -= 1
        return inner

    def _negation(self, is_inverse: bool) -> Node:
        """As in SPARQL, `!(a|^b)` is `!a|^!b`: only a direction that is named is followed."""
        is_list = self._takes("(")
        if is_list and self._takes(")"):
            self._count(1)
            return Step((), True, is_inverse)
        excluded: dict[bool, list[str]] = {}
        while not excluded or (is_list and self._takes("|")):
            direction = is_inverse ^ self._takes("^")
            excluded.setdefault(direction, []).append(self._type("a type to leave out"))
        if is_list and not self._takes(")"):
            raise self._unexpected("'|' or ')'")
        return Choice([Step(tuple(types), True, way) for way, types in excluded.items()])

    def _type(self, expected: str) -> str:
        token = self._token
        if token is None or token.lastgroup in (None, "counts"):
            raise self._unexpected(expected)
        name = self._spell(re.sub(r"(?s)\\(.)", r"\1", token[token.lastgroup]))
        self.types[name] = None
        self._count(1)
        self._advance()
        return name

    def _takes(self, symbol: str) -> bool:
        is_next = self._token is not None and self._token[0] == symbol
        if is_next:
            self._advance()
        return is_next

    def _advance(self) -> None:
        self._token = next(self._tokens, None)

    def _count(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MOST_STEPS:
            raise self._error(
                f"has more than {MOST_STEPS} steps, with each {{m,n}} written out",
                "Use * or + for a long repeat, and limit the path's hops instead.",
            )

    def _unexpected(self, expected: str) -> ValueError:
        found = "" if self._token is None else self._token[0]
        if found in ('"', "'", "`", "<"):
            return self._error(f"never closes the {found}")
        if found == "{":
            return self._error("needs a repeat such as {2}, {2,} or {2,5}")
        if found == "/" and self._token and self._text.endswith(":/", 0, self._token.start()):
            return self._error(f"needs {expected}", "Write a full IRI between < and >.")
        is_in_name = self._token is not None and self._token.lastgroup == "word"
        hint = "Put / between two steps, and a type that has spaces in quotes." * is_in_name
        return self._error(f"needs {expected}", hint)

    def _error(self, problem: str, hint: str = "") -> ValueError:
        at = len(self._text) if self._token is None else self._token.start()
        before = "..." * (at > _CONTEXT) + printable(self._text[max(at - _CONTEXT, 0) : at])
        after = printable(self._text[at : at + _CONTEXT]) + "..." * (
            len(self._text) > at + _CONTEXT
        )
        place = "at its end" if self._token is None else f"at character {at + 1}"
        lines = [f"{problem}, {place}:", f"    {before}{after}", f"    {' ' * len(before)}^", hint]
        return ValueError(message("{pattern=} {text}", text="\n".join(lines).rstrip()))


def _counts(text: str) -> tuple[int, int | None]:
    least, comma, most = (part.strip() for part in text.partition(","))
    return int(least or 0), int(most) if most else None if comma else int(least)
