"""Exit codes, and the library's errors and warnings with flags in place of keyword arguments."""

import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum

from kstar_stream import BudgetExceededError, KStarError, SourceError, sources
from kstar_stream._cli.flags import Flag
from kstar_stream._cli.interrupts import INTERRUPTED
from kstar_stream._cli.options import CACHE
from kstar_stream._cli.terminal import say
from kstar_stream.messages import Message

OUT_OF_MEMORY = "ran out of memory"

_flags: dict[str, Flag] = {}  # by keyword, for the step that is under way


class Exit(IntEnum):
    SUCCESS = 0
    NO_PATH = 1
    USAGE = 2
    BAD_INPUT = 3
    SOURCE_FAILED = 4
    BUDGET_SPENT = 5
    BAD_PAIRS = 6
    BUG = 70
    INTERRUPTED = INTERRUPTED
    BROKEN_PIPE = 141


class CommandError(Exception):
    """An error whose message is already in the command line's words."""

    def __init__(self, message: str, code: Exit = Exit.USAGE, details: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.code, self.details = code, details


def exit_code(error: BaseException) -> Exit:
    if isinstance(error, CommandError):
        return error.code
    if isinstance(error, BudgetExceededError):
        return Exit.BUDGET_SPENT
    if isinstance(error, BrokenPipeError):
        return Exit.BROKEN_PIPE
    if isinstance(error, SourceError | OSError | MemoryError):
        return Exit.SOURCE_FAILED
    if isinstance(error, KStarError):
        return Exit.BAD_INPUT
    is_wrong_option = isinstance(error, ValueError) and Message.of(error).options
    return Exit.USAGE if is_wrong_option or isinstance(error, ImportError) else Exit.BUG


def explain(problem: BaseException | str) -> str:
    """The text of an error, a warning or a summary, with flags in place of keyword arguments."""
    if isinstance(problem, str):
        return _spelled(Message(problem), _flags)
    if isinstance(problem, MemoryError):
        return (
            f"{OUT_OF_MEMORY} while searching; ask for fewer paths with -k, or bound the search "
            "with --max-cost or --max-expansions"
        )
    message, flags = Message.of(problem), _flags
    # A cache's `key` is not a Cypher source's.
    if "key" in message.options and isinstance(
        problem, sources.CacheError | sources.CacheKeyWarning
    ):
        flags = _by_keyword(CACHE)
    return _spelled(message, flags) or type(problem).__name__


def _spelled(message: Message, flags: dict[str, Flag]) -> str:
    return message.spelled(
        lambda name, value: flags[name].spelling(value) if name in flags else None
    )


def _by_keyword(flags: Iterable[Flag]) -> dict[str, Flag]:
    return {flag.keyword: flag for flag in flags}


@contextmanager
def in_terms_of(flags: Iterable[Flag]) -> Iterator[None]:
    """Explain what goes wrong in this block by these flags.

    One keyword can stand for several: `encoding=` is `--nodes-encoding` while a node file is read.
    """
    global _flags
    outer, _flags = _flags, _by_keyword(flags)
    try:
        yield
    except Exception as error:
        code = exit_code(error)
        if code in (Exit.BUG, Exit.BROKEN_PIPE) or isinstance(error, CommandError):
            raise
        raise CommandError(explain(error), code) from error
    finally:
        _flags = outer


@contextmanager
def checking_arguments() -> Iterator[None]:
    """For a call that only checks what the user typed. Any other `ValueError` may be a bug."""
    try:
        yield
    except ValueError as error:
        # A pattern's error points at the place, on lines of its own. No other may break a line.
        is_drawn = Message.of(error).options[:1] == ("pattern",)
        text, *details = explain(error).split("\n", -1 if is_drawn else 0)
        raise CommandError(text, details=details) from error


@contextmanager
def reporting_memory(activity: str, cure: str) -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        error.__traceback__ = None  # its frames hold what filled the memory
        raise CommandError(f"{OUT_OF_MEMORY} {activity}; {cure}", Exit.SOURCE_FAILED) from None


def missing_extra(flag: str, extra: str) -> CommandError:
    cure = f'in this environment, run: pip install "kstar-stream[{extra}]"'
    return CommandError(f"{flag} needs the {extra} extra; {cure}")


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Show Python's warnings, and those that are logged, as lines that start with "Warning:"."""
    root, handler = logging.getLogger(), LogHandler(logging.WARNING)
    root.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda warning, *_: say(f"Warning: {explain(warning)}")
            yield
    finally:
        root.removeHandler(handler)


class LogHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        text = explain(record.getMessage() if record.args else record.msg)
        say(f"Warning: {text}" if record.levelno >= logging.WARNING else text)
