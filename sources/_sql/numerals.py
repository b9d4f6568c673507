"""One name for 2 and '2', which an untyped SQLite column keeps apart though they mean the same."""

import re
from typing import Any, NamedTuple

_INTEGER = re.compile("0|-?[1-9][0-9]{0,18}")


class Numerals(NamedTuple):
    as_text: bool

    def name(self, key: Any) -> Any:
        other = twin(key)
        return key if other is None or isinstance(key, str) == self.as_text else other


def twin(key: Any) -> int | str | None:
    """'2' for 2, and 2 for '2'. '02' has none."""
    if isinstance(key, str):
        return int(key) if _INTEGER.fullmatch(key) else None
    is_whole = type(key) is int or (type(key) is float and key.is_integer())
    return str(int(key)) if is_whole else None
