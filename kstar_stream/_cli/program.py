"""Runs a command, and turns whatever ends it into a message and an exit code."""

import traceback

import click

from kstar_stream import compiled
from kstar_stream._cli.errors import CommandError, Exit, exit_code, explain, showing_warnings
from kstar_stream._cli.pairs import pairs
from kstar_stream._cli.paths import paths
from kstar_stream._cli.prepare import prepare
from kstar_stream._cli.terminal import SECRETS, say

_BUILD = "compiled" if compiled else "interpreted"


@click.group(
    commands=[paths, pairs, prepare], context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(package_name="kstar-stream", message=f"%(prog)s %(version)s ({_BUILD})")
def program() -> None:
    """Stream the k shortest paths of a graph in a file, a database or an API.

    \b
    Example:
      kstar-stream paths roads.csv Lisbon Vienna -k 5 --simple --undirected
    """


def run(arguments: list[str]) -> int:
    SECRETS.arguments = [*arguments]
    try:
        # program.main() would handle Ctrl-C and closed pipes its own way, and not hide secrets.
        with showing_warnings(), program.make_context("kstar-stream", arguments) as context:
            return int(program.invoke(context))
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return Exit.USAGE
    except click.UsageError as error:
        say(f"Error: {error.format_message()}")
        say(f"Try '{error.ctx.command_path if error.ctx else 'kstar-stream'} --help'.")
        return Exit.USAGE
    except KeyboardInterrupt:
        return Exit.INTERRUPTED
    except Exception as error:
        return _report(error)


def _report(error: Exception) -> Exit:
    code = exit_code(error)
    if code is Exit.BUG:
        for line in "".join(traceback.format_exception(error)).splitlines():
            say(line)
        say("Error: this is a bug in kstar-stream; please report it, with the lines above")
    elif code is not Exit.BROKEN_PIPE:
        say(f"Error: {explain(error)}")
        for line in error.details if isinstance(error, CommandError) else ():
            say(line)
    return code
