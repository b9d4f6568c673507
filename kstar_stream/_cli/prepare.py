"""`kstar-stream prepare`."""

import os
from typing import Any

import click

from kstar_stream._cli.errors import CommandError, Exit, reporting_memory
from kstar_stream._cli.flags import Command, Given, Kind
from kstar_stream._cli.options import COLUMNS, EVERYDAY, FILES, NODE_FILE, NODES, QUIET, SAVING
from kstar_stream._cli.request import Request
from kstar_stream.sources import MemorySource


@click.command(
    cls=Command,
    sections=[SAVING, QUIET, NODES, NODE_FILE, COLUMNS, FILES],
    everyday={*EVERYDAY, "--data-column", "--relation-column", "--budget-column"},
)
@click.argument("file")
@click.pass_context
def prepare(context: click.Context, /, file: str, **_: Any) -> Exit:
    """Index the graph in FILE, and save it for quick searches.

    The other commands take the saved file as their GRAPH. It keeps the coordinates, and the
    columns that are named here.
    """
    request = Request(file, Given(context))
    output = request.given.values(SAVING)["output"]
    if request.spec.kind is not Kind.FILE:
        raise click.UsageError(
            f"only a file can be prepared, and this is {request.spec.kind.value}"
        )
    for path in filter(os.path.exists, [file, request.nodes.path or file]):
        if output.exists() and output.samefile(path):
            raise click.UsageError(f"--output would replace {path!r}; give another name")
    done = [0.0]
    with request.opened(), reporting_memory("while preparing", "search the file as it is"):
        assert isinstance(request.graph, MemorySource)
        with request.progress(lambda: f"preparing, {done[-1]:.0%} done"):
            graph = request.graph.prepared(progress=done.append)
        try:
            with request.progress(lambda: "saving"):
                graph.save(output, coordinates=request.nodes.coordinates)
        except TypeError as error:  # a Parquet file, for one, may hold any kind of value
            raise CommandError(str(error).partition(";")[0], Exit.BAD_INPUT) from None
    index = "an index" if graph.is_prepared else "no index"
    points = "coordinates" if request.nodes.coordinates else "no coordinates"
    request.note(f"Saved {output}, with {index} and {points}")
    return Exit.SUCCESS
