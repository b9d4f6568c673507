"""A pattern of relation types, as a minimal deterministic automaton.

It is deterministic so that a path which matches in several ways is found once, and minimal because
a search may visit a vertex once for each state. Glushkov's construction numbers the pattern's
steps, the subset construction makes states of them, and Moore's algorithm merges those.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from kstar_stream._model.messages import message
from kstar_stream._model.pattern_syntax import Choice, Node, Parser, Repeat, Series, Step

# The ways to follow an edge. A loop, or an undirected edge, is the same path read either way.
FORWARD, BACKWARD, EITHER = _WAYS = range(3)

MOST_STATES = 1024
_END = 1  # a set of steps is an int with a bit for each, and this bit for the pattern's end


class Pattern:
    """The states are numbered from 0, which is the initial one. Each can reach an accepting one.

    A *letter* is a type and a way. All the types that the pattern does not name count as one.
    `spell` turns a type as it is written into the form that edges have.

    >>> pattern = Pattern("parent*/^child")
    >>> state = pattern.after[0][pattern.letter("child", BACKWARD)]
    >>> pattern.accepting[state], pattern.after[state][pattern.letter("parent", FORWARD)]
    (True, -1)
    """

    def __init__(self, text: str, spell: Callable[[str], str] = str) -> None:
        parser = Parser(text, spell)
        steps = _Steps(parser.parse())
        self.text = text
        self.types = tuple(parser.types)
        self.follows_backward = any(step.is_inverse for step in steps.bits.values())
        self._numbers: dict[str | None, int] = {
            name: number for number, name in enumerate(self.types, 1)
        }
        letters = []
        for name in (None, *self.types):
            forward, backward = steps.on(name, False), steps.on(name, True)
            letters += [forward, backward, forward | backward]
        after, self.accepting = _minimized(*_determinized(steps, letters))
        self.after = after
        """`after[state][letter]` is the next state, or -1 if the letter may not come next."""
        self.before = _reversed(after)
        """`before[state][letter]` has the states from which the letter leads here."""
        self._ways_out = [_ways([state >= 0 for state in row]) for row in after]
        self._ways_in = [_ways(row) for row in self.before]

    def letter(self, data: Any, way: int) -> int:
        """The letter of an edge with this `data`."""
        return len(_WAYS) * self._numbers.get(type_in(data), 0) + way

    def ways(self, state: int, backward: bool) -> tuple[bool, bool]:
        """Whether edges followed forward, and backward, can leave `state` (or else enter it)."""
        return (self._ways_in if backward else self._ways_out)[state]


def type_in(data: Any) -> str | None:
    """An edge's relation type. One that is not text is compared as text."""
    if data is None or isinstance(data, str):
        return data
    try:
        name = data["type"]
    except (LookupError, TypeError):
        return None
    return name if name is None or isinstance(name, str) else str(name)


def _ways(moves: Sequence[object]) -> tuple[bool, bool]:
    """An edge that reads either way is among both kinds, so looking at one kind finds it."""
    forward, backward, either = (any(moves[way :: len(_WAYS)]) for way in _WAYS)
    return forward or (either and not backward), backward


class _Ends(NamedTuple):
    """The steps with which a part of the pattern can begin and end."""

    first: int = 0
    last: int = 0
    may_be_empty: bool = True


class _Steps:
    """A pattern's steps with its repeats written out, and which may follow which."""

    def __init__(self, tree: Node) -> None:
        self.bits: dict[int, Step] = {}
        self.follow: dict[int, int] = {}
        self.first = self._joined(self._added(tree), _Ends(_END, 0, False)).first

    def on(self, name: str | None, is_inverse: bool) -> int:
        """The steps that an edge of this type and direction can take."""
        return sum(
            bit
            for bit, step in self.bits.items()
            if step.is_inverse == is_inverse and (name in step.types) != step.is_negated
        )

    def after(self, steps: int) -> int:
        following = 0
        for bit in _bits(steps):
            following |= self.follow[bit]
        return following

    def _added(self, node: Node) -> _Ends:
        ends = _Ends()
        match node:
            case Step():
                bit = 2 << len(self.bits)
                self.bits[bit], self.follow[bit] = node, 0
                ends = _Ends(bit, bit, False)
            case Series(parts):
                for part in parts:
                    ends = self._joined(ends, self._added(part))
            case Choice(parts):
                firsts, lasts, empties = zip(*map(self._added, parts), strict=True)
                ends = _Ends(sum(firsts), sum(lasts), any(empties))
            case Repeat(part, least, most):
                # From the last copy back, since a{1,3} is a/(a/a?)?, which has few states.
                for copy in reversed(range(node.copies)):
                    ends = self._joined(self._added(part), ends)
                    if most is None and copy == node.copies - 1:
                        self._joined(ends, ends)
                    if copy >= least:
                        ends = ends._replace(may_be_empty=True)
        return ends

    def _joined(self, left: _Ends, right: _Ends) -> _Ends:
        for bit in _bits(left.last):
            self.follow[bit] |= right.first
        return _Ends(
            left.first | (right.first if left.may_be_empty else 0),
            right.last | (left.last if right.may_be_empty else 0),
            left.may_be_empty and right.may_be_empty,
        )


def _bits(steps: int) -> Iterator[int]:
    while steps:
        yield (lowest := steps & -steps)
        steps ^= lowest


def _determinized(steps: _Steps, letters: list[int]) -> tuple[list[list[int]], list[bool]]:
    """A state is the set of steps that may come next. `letters` has the steps that each takes."""
    states, numbers, after = [steps.first], {0: -1, steps.first: 0}, []
    for state in states:  # which grows
        moves = {}
        for taken in dict.fromkeys(state & letter for letter in letters):
            following = steps.after(taken)
            if following not in numbers:
                numbers[following] = len(states)
                states.append(following)
            moves[taken] = numbers[following]
        after.append([moves[state & letter] for letter in letters])
        if len(states) > MOST_STATES:
            raise ValueError(
                message(
                    "{pattern=} needs more than {most:,} states to follow; the usual cause is a "
                    "long {{m,n}} after a * or + that matches the same types",
                    most=MOST_STATES,
                )
            )
    return after, [bool(state & _END) for state in states]


def _minimized(after: list[list[int]], accepting: list[bool]) -> tuple[list[list[int]], list[bool]]:
    """Split the states into ever finer classes, until those in a class behave alike."""
    columns = set(zip(*after, strict=True))  # most letters behave alike too
    classes, count = [*map(int, accepting), -1], 0  # the last is for state -1
    while True:
        numbers: dict[tuple[int, ...], int] = {}
        moves = zip(
            classes, *([classes[state] for state in each] for each in columns), strict=False
        )
        classes = [*(numbers.setdefault(move, len(numbers)) for move in moves), -1]
        if len(numbers) == count:
            break
        count = len(numbers)
    members = [classes.index(each) for each in range(count)]
    rows = [[classes[state] for state in after[member]] for member in members]
    return rows, [accepting[member] for member in members]


def _reversed(after: list[list[int]]) -> list[list[tuple[int, ...]]]:
    before: list[list[tuple[int, ...]]] = [[()] * len(row) for row in after]
    for state, row in enumerate(after):
        for letter, following in enumerate(row):
            if following >= 0:
                before[following][letter] += (state,)
    return before
