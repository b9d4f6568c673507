"""Messages that know which options they name, so that a front end can use its own words."""

import unicodedata
from ast import literal_eval
from collections.abc import Callable, Iterable
from string import Formatter
from typing import Any, NamedTuple, Self

_MOST_LISTED = 20
_LONGEST_SHOWN = 60
_BIDI_CONTROLS = frozenset(map(chr, [*range(0x202A, 0x202F), *range(0x2066, 0x206A)]))


class _Mention(NamedTuple):
    name: str
    value: Any
    text: str


class Message(str):
    """The text of an error or a warning, with the keyword arguments that it names kept apart.

    Build one by adding plain text to an `option()`. An f-string gives plain text again.

    >>> message = "no weights here; give " + option("weight", None)
    >>> message, message.options
    ('no weights here; give weight=None', ('weight',))
    >>> message.spelled(lambda name, value: "--unweighted")
    'no weights here; give --unweighted'
    """

    _parts: tuple[str | _Mention, ...]

    def __new__(cls, *pieces: str | _Mention) -> Self:
        parts: list[str | _Mention] = []
        for piece in pieces:
            parts += piece._parts if isinstance(piece, Message) else [piece]
        text = "".join(part if isinstance(part, str) else part.text for part in parts)
        message = super().__new__(cls, text)
        message._parts = tuple(parts)
        return message

    @classmethod
    def of(cls, error: BaseException) -> Self:
        """The message of any exception or warning."""
        is_ours = len(error.args) == 1 and isinstance(error.args[0], Message)
        return cls(error.args[0] if is_ours else str(error))

    @property
    def options(self) -> tuple[str, ...]:
        """The names of the keyword arguments that this mentions, in order."""
        return tuple(part.name for part in self._parts if isinstance(part, _Mention))

    def spelled(self, spell: Callable[[str, Any], str | None]) -> str:
        """The text with `spell(name, value)` for each option, unless that gives None.

        `value` is `...` where the message suggests no particular value.
        """
        return "".join(
            part if isinstance(part, str) else spell(part.name, part.value) or part.text
            for part in self._parts
        )

    def __add__(self, other: str) -> "Message":
        return Message(self, other) if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> "Message":
        return Message(other, self) if isinstance(other, str) else NotImplemented

    def join(self, pieces: Any, /) -> "Message":
        return Message(*[each for piece in pieces for each in (self, piece)][1:])


def option(name: str, value: Any = ..., *, text: str | None = None) -> Message:
    """A keyword argument in a message: `name=`, `name=value`, or else `text`."""
    spelling = f"{name}=" if value is ... else f"{name}={value!r}"
    return Message(_Mention(name, value, text or spelling))


def message(template: str, /, **values: Any) -> Message:
    """Fill in a template, as `str.format` does. A field with "=" in it names an option.

    Users' text goes in `values`, never in the template. A `Message` there keeps its options.

    >>> text = message("{name!r} has no weights; give {weight=None} or {data=}", name="a.csv")
    >>> text, text.options
    ("'a.csv' has no weights; give weight=None or data=", ('weight', 'data'))
    """
    formatter, pieces = Formatter(), []
    for text, field, spec, conversion in formatter.parse(template):
        pieces.append(text)
        if field is None:
            continue
        name, is_option, literal = field.partition("=")
        if is_option:
            piece = option(name, literal_eval(literal) if literal else values.get(name, ...))
        else:
            piece = formatter.convert_field(formatter.get_field(field, (), values)[0], conversion)
        pieces.append(piece if isinstance(piece, Message) else format(piece, spec or ""))
    return Message(*pieces)


def shown(value: object) -> str:
    """A user's value, short and safe to print on a terminal."""
    text = repr(value)
    return text if len(text) <= _LONGEST_SHOWN else f"{text[: _LONGEST_SHOWN - 3]}..."


def printable(value: object) -> str:
    """`value` on one line, with control characters spelt out."""
    text = str(value)
    if text.isprintable():
        return text
    return "".join(ascii(each)[1:-1] if _is_control(each) else each for each in text)


def _is_control(character: str) -> bool:
    category = unicodedata.category(character)
    return category in ("Cc", "Cs", "Zl", "Zp") or character in _BIDI_CONTROLS


def listed(items: Iterable[str]) -> str:
    """The first items, parted by commas, and a count of the rest."""
    items = list(items)
    more = len(items) - _MOST_LISTED
    return (", ".join(items[:_MOST_LISTED]) or "none") + (f" and {more:,} more" if more > 0 else "")


def counted(count: int, noun: str, plural: str = "") -> str:
    """Such as "1 edge" or "2,000 edges"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
