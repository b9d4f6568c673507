"""`kstar-stream paths`."""

import os
from collections.abc import Hashable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from kstar_stream import BudgetExceededError, GraphPath, SyncPathStream, export, shortest_paths_sync
from kstar_stream._cli.errors import Exit, checking_arguments, missing_extra
from kstar_stream._cli.hints import LOOPS, ONE_WAY, direction_may_matter, has_loop, no_path
from kstar_stream._cli.options import (
    CACHE,
    COORDINATES,
    GRAPH,
    OUTPUT,
    PLOT,
    SEARCH,
    Command,
    Given,
)
from kstar_stream._cli.request import Request
from kstar_stream._cli.terminal import say
from kstar_stream.messages import counted


@click.command(cls=Command, sections=[SEARCH, OUTPUT, PLOT, *COORDINATES, *GRAPH, CACHE])
@click.argument("graph")
@click.argument("start")
@click.argument("target")
@click.pass_context
def paths(context: click.Context, /, graph: str, start: str, target: str, **_: Any) -> Exit:
    """Print the shortest paths from START to TARGET.

    GRAPH is a file, - for standard input, a database URL, an HTTP template with {vertex} in it,
    the address of a wiki's api.php, or an address that a plug-in reads.
    """
    may_be_graph = graph == "-" or ":" in graph or os.path.exists(graph)
    if not may_be_graph and any(os.path.isfile(end) or "://" in end for end in (start, target)):
        raise click.UsageError("there is no such file as GRAPH; the order is GRAPH START TARGET")
    request = Request(graph, Given(context))
    picture = request.given.values(PLOT).get("plot")
    if picture and find_spec("matplotlib") is None:
        raise missing_extra("--plot", "plot")
    with request.opened():
        with request.progress(lambda: "finding the ends"):
            ends = request.finder.find(start), request.finder.find(target)
            heuristic = request.heuristics.towards(ends[1]) if request.heuristics else None
        if not request.avoided.isdisjoint(ends):
            raise click.UsageError("--avoid names the start or the target")
        with checking_arguments():
            stream = shortest_paths_sync(
                request.graph, *ends, heuristic=heuristic, **request.search
            )
        return _Run(request, ends, stream, picture).finish()


class _Run:
    def __init__(
        self,
        request: Request,
        ends: tuple[Hashable, Hashable],
        stream: SyncPathStream,
        picture: Path | None,
    ) -> None:
        self._request, self._ends, self._stream, self._picture = request, ends, stream, picture
        self._count = 0
        self._to_draw: list[GraphPath] = []

    def finish(self) -> Exit:
        try:
            self._print_paths()
        except BudgetExceededError:
            self._draw()
            raise
        self._draw()
        if self._count:
            return Exit.SUCCESS
        request = self._request
        say(no_path(*self._ends, request.search))
        if direction_may_matter(request, *self._ends):
            request.note(ONE_WAY)
        return Exit.NO_PATH

    def _print_paths(self) -> None:
        request, saw_loop = self._request, False
        with self._stream, request.progress(self._describe), request.writer() as writer:
            for path in self._stream:
                writer.write(path)
                self._count += 1
                saw_loop = saw_loop or has_loop(path)
                if self._picture:
                    self._to_draw.append(path)
        request.note(*writer.hints())
        if saw_loop:
            request.note(LOOPS)

    def _describe(self) -> str:
        stats = self._stream.stats
        facts = [counted(self._count, "path"), f"{stats.expanded:,} expanded"]
        if stats.calls:
            facts += [counted(stats.calls, "call"), f"{stats.in_flight} in flight"]
        return ", ".join([*facts, f"up to cost {float(stats.horizon):.6g}"])

    def _draw(self) -> None:
        if self._picture is None:
            return
        graph, coordinates = self._request.graph, self._request.coordinates
        with self._request.progress(lambda: "drawing"):
            export.plot(
                self._to_draw,
                coordinates,
                file=self._picture,
                graph=graph,
                explored=self._stream.explored(),
                ends=self._ends,
            )
