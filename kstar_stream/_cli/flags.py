"""What a flag is, which flags were typed, and how a command lists them in its help."""

import itertools
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from enum import Enum
from typing import Any, TypeAlias

import click

Values: TypeAlias = dict[str, Any]

_SHOWS_ALL = "kstar_stream.shows_all"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"
POINT = re.compile(rf"@?({_NUMBER}), *({_NUMBER})")


class Kind(Enum):
    FILE = "a file"
    DATABASE = "a database"
    API = "an HTTP template"
    WIKI = "a MediaWiki"
    SPARQL = "a SPARQL endpoint"
    CYPHER = "a Cypher server"
    PLUG_IN = "a plug-in"


class Flag(click.Option):
    """A flag. One that is not typed is not passed on, so the library's default holds.

    Args:
        spelling: Such as "--rate N". With no word for a value, the flag is a switch.
        keyword: The library's name for it, if that is not the flag's own.
        kinds: The graphs that it fits, if not those of its section.
        for_none: The flag that sets the same keyword to None, if there is one.
    """

    def __init__(
        self,
        spelling: str,
        help: str,
        value_type: Any = None,
        *,
        keyword: str | None = None,
        kinds: Collection[Kind] = (),
        for_none: str | None = None,
        aliases: Sequence[str] = (),
        **settings: Any,
    ) -> None:
        name, _, metavar = spelling.partition(" ")
        settings |= {"metavar": metavar, "type": value_type} if metavar else {"is_flag": True}
        super().__init__([name, *aliases], help=help, **settings)
        self.keyword = keyword or str(self.name)
        self.kinds = kinds
        self._for_none = for_none

    def spelling(self, value: object = ...) -> str:
        """How to type this flag so that it has `value`."""
        if value is None and self._for_none:
            return self._for_none
        if self.is_flag or value is ...:
            return (self.secondary_opts if value is False and self.secondary_opts else self.opts)[0]
        text = str(value).lower() if value is None or isinstance(value, bool) else str(value)
        return f"{self.opts[0]} {text if text.isalnum() else repr(value)}"


class Section:
    """Flags whose values go to one place. Sections with the same title share it in the help."""

    def __init__(self, title: str, *flags: Flag, kinds: Collection[Kind] = tuple(Kind)) -> None:
        self.title, self._flags = title, flags
        for flag in flags:
            flag.kinds = flag.kinds or kinds

    def __iter__(self) -> Iterator[Flag]:
        return iter(self._flags)


class Given:
    """The flags that were typed."""

    def __init__(self, context: click.Context) -> None:
        self._values = {
            flag: context.params[str(flag.name)]
            for flag in context.command.params
            if isinstance(flag, Flag)
            and context.get_parameter_source(str(flag.name))
            is click.core.ParameterSource.COMMANDLINE
        }

    def values(self, *sections: Section) -> Values:
        """The values of the typed flags of these sections, by keyword."""
        flags = itertools.chain(*sections)
        return {flag.keyword: self._values[flag] for flag in flags if flag in self._values}

    def check_kind(self, kind: Kind) -> None:
        for flag in self._values:
            if kind not in flag.kinds:
                fitting = " or ".join(each.value for each in flag.kinds)
                raise self._refusal(flag, f"is for {fitting}, but GRAPH is {kind.value}")

    def refuse(self, flags: Iterable[Flag], reason: str) -> None:
        for flag in flags:
            if flag in self._values:
                raise self._refusal(flag, reason)

    def _refusal(self, flag: Flag, reason: str) -> click.UsageError:
        value = self._values[flag] if flag.is_flag else ...  # a value may be a secret
        return click.UsageError(f"{flag.spelling(value)} {reason}")


class Command(click.Command):
    """A command whose help is in sections. `--help` has only the `everyday` flags."""

    allow_extra_args = True  # click's own complaint would quote them, and one may be a secret

    def __init__(
        self, *args: Any, sections: Sequence[Section], everyday: Collection[str], **settings: Any
    ) -> None:
        super().__init__(*args, **settings)
        self._sections, self._everyday = sections, everyday
        self.params += itertools.chain(*sections)
        click.help_option("--help-all", callback=_show_all_help)(self)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if super().parse_args(ctx, self._with_points_marked(args)) and not ctx.resilient_parsing:
            hint = "; an HTTP header is given with --header-from-env" * ("--header" in args)
            ctx.fail(f"too many arguments; put quotes around a name that has spaces{hint}")
        return []

    def _with_points_marked(self, args: list[str]) -> list[str]:
        """A point such as -9.1,38.7 gets an @, or click would take it for a flag."""
        takes = {p.opts[0]: p.nargs for p in self.params if isinstance(p, Flag) and not p.is_flag}
        marked, last_value = args.copy(), -1
        for at, word in enumerate(itertools.takewhile("--".__ne__, args)):
            if at > last_value:
                last_value = at + takes.get(word, 0)
                if word[:1] == "-" and POINT.fullmatch(word):
                    marked[at] = f"@{word}"
        return marked

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        shows_all = _SHOWS_ALL in ctx.meta
        for title in dict.fromkeys(section.title for section in self._sections):
            flags = [flag for each in self._sections if each.title == title for flag in each]
            flags = [flag for flag in flags if shows_all or flag.opts[0] in self._everyday]
            if rows := [row for flag in flags if (row := flag.get_help_record(ctx))]:
                with formatter.section(title):
                    formatter.write_dl(rows, col_max=26)
        if not shows_all:
            formatter.write_paragraph()
            formatter.write_text("These are the everyday flags. --help-all lists every one.")


def _show_all_help(ctx: click.Context, _: click.Parameter, is_given: bool) -> None:
    if is_given:
        ctx.meta[_SHOWS_ALL] = True
        click.echo(ctx.get_help())
        ctx.exit()
