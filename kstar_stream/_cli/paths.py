"""`kstar-stream paths`."""

import os
from collections.abc import Hashable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from kstar_stream import BudgetExceededError, GraphPath, shortest_paths_sync
from kstar_stream._cli.coordinates import is_web_page
from kstar_stream._cli.errors import Exit, checking_arguments, missing_extra
from kstar_stream._cli.hints import PathHints, hints_for_no_path, hints_for_spent_budget, no_path
from kstar_stream._cli.options import (
    CACHE,
    COORDINATES,
    ENDS,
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


@click.command(cls=Command, sections=[SEARCH, ENDS, OUTPUT, PLOT, *COORDINATES, *GRAPH, CACHE])
@click.argument("graph")
@click.argument("start")
@click.argument("target")
@click.pass_context
def paths(context: click.Context, /, graph: str, start: str, target: str, **_: Any) -> Exit:
    """Print the shortest paths from START to TARGET.

    GRAPH is a file, - for standard input, a database URL, an HTTP template with {vertex} in it,
    the address of a wiki's api.php, a sparql+https:// or bolt:// address, or one that a plug-in
    reads.

    START and TARGET are vertices, or points on the map written @LONGITUDE,LATITUDE.
    """
    may_be_graph = graph == "-" or ":" in graph or os.path.exists(graph)
    if not may_be_graph and any(os.path.isfile(end) or "://" in end for end in (start, target)):
        raise click.UsageError("there is no such file as GRAPH; the order is GRAPH START TARGET")
    request = Request(graph, Given(context))
    picture = request.given.values(PLOT).get("plot")
    if picture and find_spec("xstatic" if is_web_page(picture) else "matplotlib") is None:
        raise missing_extra("--plot", "plot")
    others = request.given.values(ENDS)
    with request.opened():
        with request.progress(lambda: "finding the ends"):
            starts = request.find_all([start, *others.get("starts", ())])
            targets = request.find_all([target, *others.get("targets", ())])
            if request.avoids(*starts, *targets):
                raise click.UsageError("--avoid names the start or the target")
            search = _Search(request, starts, targets, picture)
        return search.run()


class _Search:
    def __init__(
        self,
        request: Request,
        starts: list[Hashable],
        targets: list[Hashable],
        picture: Path | None,
    ) -> None:
        self._request, self._picture = request, picture
        self._starts, self._targets = starts, targets
        self._count = 0
        self._to_draw: list[GraphPath] = []
        heuristic = request.heuristics.towards(*targets) if request.heuristics else None
        with checking_arguments():
            self._stream = shortest_paths_sync(
                request.graph, starts=starts, targets=targets, heuristic=heuristic, **request.search
            )

    def run(self) -> Exit:
        request = self._request
        try:
            self._print_paths()
        except BudgetExceededError:
            self._draw()
            request.note(*hints_for_spent_budget(request.search))
            raise
        self._draw()
        if self._count:
            return Exit.SUCCESS
        say(no_path(self._starts, self._targets, request.search))
        if not request.is_quiet:
            request.note(*hints_for_no_path(request, self._starts, self._targets))
        return Exit.NO_PATH

    def _print_paths(self) -> None:
        request, hints = self._request, PathHints(self._request)
        with self._stream, request.progress(self._describe), request.writer() as writer:
            for path in self._stream:
                writer.write(path)
                hints.see(path)
                self._count += 1
                if self._picture:
                    self._to_draw.append(path)
        request.note(*writer.hints(), *hints.hints())

    def _describe(self) -> str:
        stats = self._stream.stats
        facts = [counted(self._count, "path"), f"{stats.expanded:,} expanded"]
        if stats.calls:
            facts += [counted(stats.calls, "call"), f"{stats.in_flight} in flight"]
        return ", ".join([*facts, f"up to cost {float(stats.horizon):.6g}"])

    def _draw(self) -> None:
        if self._picture is None:
            return
        from kstar_stream import export

        request, paths = self._request, self._to_draw
        keys = (key for path in paths for edge in path.edges for key in edge.data)
        scene: dict[str, Any] = {
            "graph": request.graph,
            "ends": None if paths else (self._starts[0], self._targets[0]),
            "edge_label": next(keys, None) if request.has_labels() else None,
        }
        with request.progress(lambda: "drawing"):
            if is_web_page(self._picture):
                export.to_map(paths, request.nodes.required(), **scene).save(self._picture)
                return
            if len(paths) > 1 and "max_overlap" in request.search:
                scene["caption"] = f"{len(paths):,} routes that differ"
            explored = self._stream.explored()
            export.plot(
                paths, request.nodes.coordinates, file=self._picture, explored=explored, **scene
            )
