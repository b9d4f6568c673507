"""Exit codes, and the library's messages in the words of the command line."""

import logging
import re
import warnings
from enum import IntEnum

from kstar_stream import BudgetExceededError, KStarError, SourceError
from kstar_stream._cli import interrupts, options
from kstar_stream._cli.terminal import say


class Exit(IntEnum):
    SUCCESS = 0
    NO_PATH = 1
    USAGE = 2
    BAD_INPUT = 3
    SOURCE_FAILED = 4
    BUDGET_SPENT = 5
    BAD_PAIRS = 6
    BUG = 70
    INTERRUPTED = interrupts.EXIT_CODE
    BROKEN_PIPE = 141


_FLAGS = {
    flag.keyword: flag for section in (options.SEARCH, *options.GRAPH) for flag in section.flags
}
_MENTION = re.compile(
    r"""
    (?<!\w)(?:'[^']*'|"[^"]*")                      # the user's own text
    | (?P<flag>--[\w-]+(?:\ \S+)?)\ \(\w+=[^()]*\)  # both spellings, as the file readers give
    | (?<![\w/.?&-])(?P<keyword>[a-z_]+)            # a keyword, if it is no part of an address
      (?:=(?P<value>True|False|None|\d*)(?![\w'"])|(?![\w/=-]|\.\w))
    """,
    re.VERBOSE,
)


def exit_code(error: BaseException) -> Exit:
    """For an error that is no fault of this program's."""
    if isinstance(error, BudgetExceededError):
        return Exit.BUDGET_SPENT
    if isinstance(error, SourceError | OSError | MemoryError):
        return Exit.SOURCE_FAILED
    if isinstance(error, KStarError):
        return Exit.BAD_INPUT
    return Exit.USAGE if isinstance(error, ValueError | ImportError) else Exit.BUG


def explain(error: BaseException) -> str:
    """The error's message, with flags in place of keyword arguments."""
    return _in_flags(str(error) or type(error).__name__)


def _in_flags(message: str) -> str:
    return _MENTION.sub(_as_flag, message)


def _as_flag(mention: re.Match[str]) -> str:
    keyword, value = mention["keyword"], mention["value"]
    if keyword not in _FLAGS or (value is None and "_" not in keyword):
        return mention["flag"] or mention[0]
    if (keyword, value) == ("weight", "None"):
        return "--unweighted"
    flag = _FLAGS[keyword].spelling(value != "False" or not _FLAGS[keyword].secondary_opts)
    return f"{flag} {value}" if value and value.isdecimal() else flag


def route_warnings() -> None:
    """Have the library's warnings shown as our own messages are."""
    logging.basicConfig(handlers=[_Warnings(logging.WARNING)])
    warnings.showwarning = lambda message, *_: say(f"Warning: {_in_flags(str(message))}")


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"Warning: {_in_flags(record.getMessage())}")
