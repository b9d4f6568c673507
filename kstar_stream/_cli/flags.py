"""Flags that know their section of the help, and the kinds of graph that they apply to."""

import itertools
from collections.abc import Collection, Iterable, Sequence
from enum import Enum
from typing import Any, NamedTuple, TypeAlias

import click

Values: TypeAlias = dict[str, Any]


class Kind(Enum):
    FILE = "a file"
    DATABASE = "a database"
    API = "an HTTP template"
    WIKI = "a MediaWiki"
    PLUG_IN = "a plug-in"


class Flag(click.Option):
    """`keyword` is the library's name for it. A flag that is not given is not passed on."""

    def __init__(
        self,
        spelling: str,
        help: str,
        value_type: Any = None,
        *,
        kinds: Collection[Kind] = tuple(Kind),
        keyword: str | None = None,
        **settings: Any,
    ) -> None:
        name, _, metavar = spelling.partition(" ")
        if metavar:
            settings |= {"metavar": metavar, "type": value_type}
        else:
            settings["is_flag"] = True
        super().__init__([name], help=help, **settings)
        self.kinds = kinds
        self.keyword = keyword or str(self.name)

    def spelling(self, value: object) -> str:
        return (self.secondary_opts if value is False else self.opts)[0]


class Section(NamedTuple):
    title: str
    flags: Sequence[Flag]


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
        """By the library's keywords."""
        return {flag.keyword: self._values[flag] for flag in self._among(sections)}

    def check_kind(self, kind: Kind) -> None:
        for flag, value in self._values.items():
            if kind not in flag.kinds:
                fitting = " or ".join(each.value for each in flag.kinds)
                raise click.UsageError(
                    f"{flag.spelling(value)} is for {fitting}, but GRAPH is {kind.value}"
                )

    def refuse(self, section: Section, reason: str) -> None:
        for flag in self._among([section]):
            raise click.UsageError(f"{flag.spelling(self._values[flag])} {reason}")

    def _among(self, sections: Iterable[Section]) -> list[Flag]:
        return [flag for section in sections for flag in section.flags if flag in self._values]


class Command(click.Command):
    allow_extra_args = True  # click's own complaint would quote them, and one may be a secret

    def __init__(self, *args: Any, sections: Sequence[Section], **settings: Any) -> None:
        super().__init__(*args, **settings)
        self._sections = sections
        self.params += [flag for section in sections for flag in section.flags]

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if super().parse_args(ctx, args) and not ctx.resilient_parsing:
            hint = "; an HTTP header is given with --header-from-env" * ("--header" in args)
            ctx.fail(f"too many arguments; put quotes around a name that has spaces{hint}")
        return []

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, sections in itertools.groupby(self._sections, lambda section: section.title):
            rows = (flag.get_help_record(ctx) for section in sections for flag in section.flags)
            with formatter.section(title):
                formatter.write_dl([row for row in rows if row], col_max=26)
