"""`kstar-stream paths`."""

import os
from collections.abc import Hashable
from contextlib import nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from kstar_stream import BudgetExceededError, GraphPath, SyncPathStream, shortest_paths_sync
from kstar_stream._cli.coordinates import is_web_page
from kstar_stream._cli.edge_points import edge_heuristic
from kstar_stream._cli.errors import Exit, checking_arguments, missing_extra
from kstar_stream._cli.flags import Command, Given, Values
from kstar_stream._cli.hints import PathHints, hints_for_no_path, hints_for_spent_budget, no_path
from kstar_stream._cli.options import (
    CACHE,
    COORDINATES,
    EDGE_POINTS,
    ENDS,
    EVERYDAY,
    GRAPH,
    LABELS,
    OUTPUT,
    PLOT,
    QUIET,
    SEARCH,
    STATS,
)
from kstar_stream._cli.request import Request
from kstar_stream._cli.terminal import say
from kstar_stream.messages import counted


@click.command(
    cls=Command,
    sections=[
        SEARCH,
        ENDS,
        OUTPUT,
        PLOT,
        STATS,
        QUIET,
        *COORDINATES,
        EDGE_POINTS,
        *GRAPH,
        LABELS,
        CACHE,
    ],
    everyday=EVERYDAY,
)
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
        self._stream: SyncPathStream | None = None  # disjoint paths come all at once
        if request.disjoint:
            return
        options: Values = request.search | {
            "heuristic": request.heuristics.towards(*targets) if request.heuristics else None,
            "edge_heuristic": edge_heuristic(request, targets),
        }
        with checking_arguments():
            self._stream = shortest_paths_sync(
                request.graph, starts=starts, targets=targets, **options
            )

    def run(self) -> Exit:
        request = self._request
        try:
            self._print_paths()
        except BudgetExceededError:
            self._draw()
            request.note(*hints_for_spent_budget(request.search))
            raise
        finally:
            if request.given.values(STATS):
                say(f"Statistics: {self._describe()}")
        self._draw()
        if self._count:
            return Exit.SUCCESS
        say(no_path(self._starts, self._targets, request.search))
        if not request.is_quiet:
            unmet = self._stream.stats.unmet_types if self._stream else ()
            request.note(*hints_for_no_path(request, self._starts, self._targets, unmet))
        return Exit.NO_PATH

    def _print_paths(self) -> None:
        request, hints = self._request, PathHints(self._request)
        searching = self._stream or nullcontext()
        with searching, request.progress(self._describe), request.writer() as writer:
            for path in self._stream or request.disjoint_paths(*self._starts, *self._targets):
                writer.write(path)
                hints.see(path)
                self._count += 1
                if self._picture:
                    self._to_draw.append(path)
        request.note(*writer.hints(), *hints.hints())
        if request.disjoint and 0 < self._count < (request.search["k"] or 0):
            found = counted(self._count, f"{request.disjoint}-disjoint path")
            say(f"Warning: the graph has room for only {found}")

    def _describe(self) -> str:
        facts = [counted(self._count, "path"), *self._request.requests()]
        if self._stream is None:
            return ", ".join(facts)
        stats = self._stream.stats
        facts.append(f"{stats.expanded:,} expanded")
        if stats.calls or stats.edges:
            facts.append(f"{stats.fetched:,} fetched with {counted(stats.edges, 'edge')}")
            facts.append(counted(stats.calls, "call"))
            facts += [f"{stats.in_flight} in flight"] * bool(stats.in_flight)
        return ", ".join([*facts, f"up to cost {float(stats.horizon):.6g}"])

    def _draw(self) -> None:
        if self._picture is None:
            return
        from kstar_stream import export

        request, paths = self._request, self._to_draw
        label, stops = request.edge_label(), request.search.get("via", ())
        scene: dict[str, Any] = {
            "graph": request.graph,
            "ends": None if paths else (self._starts[0], self._targets[0]),
            "via": stops,
            "labels": request.labels,
            "edge_label": (lambda edge: "^" * label(edge)[1] + label(edge)[0]) if label else None,
        }
        with request.progress(lambda: "drawing"):
            request.labels.ask([*self._starts, *self._targets, *stops])
            for path in paths:
                request.labels.learn(path)
            if is_web_page(self._picture):
                export.to_map(paths, request.nodes.required(), **scene).save(self._picture)
                return
            if len(paths) > 1 and (request.disjoint or "max_overlap" in request.search):
                how = f"share no {request.disjoint}" if request.disjoint else "differ"
                scene["caption"] = f"{len(paths):,} routes that {how}"
            explored = self._stream.explored() if self._stream else ()
            export.plot(
                paths, request.nodes.coordinates, file=self._picture, explored=explored, **scene
            )
