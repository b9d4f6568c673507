"""The table, printed a row at a time, so its columns are sized before later rows are known."""

import sys
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple, TypeAlias

from kstar_stream import Edge, GraphPath
from kstar_stream._cli.terminal import is_terminal, width_of
from kstar_stream._cli.text import printable, tidy_cost

Piece: TypeAlias = tuple[str, str]  # some text, and its style

_MOST_LINES = 3  # a route that takes more is shortened
_LEAST_ROUTE_WIDTH = 24
_LEAST_FOLDED = 3  # a note in place of fewer vertices would save no room
_LONGEST_LABEL = 40


class _Step(NamedTuple):
    """A vertex and the arrow that leads to it, or else a note in place of several vertices."""

    arrow: str
    name: str
    is_new_edge: bool = False
    is_new_vertex: bool = False
    is_note: bool = False


class Table:
    """In a file or a pipe, each route is one whole line.

    On a terminal, routes wrap between vertices, and what differs from the best route is coloured.
    A long route is shortened, first where it follows the best route, unless `full` is true.
    `labels` are the keys of an edge's data to show in its arrow.
    """

    def __init__(self, labels: Sequence[str], full: bool) -> None:
        self.has_shortened = False
        self._labels, self._full = labels, full
        self._is_unicode = sys.stdout.encoding.lower().startswith("utf")
        self._arrow = "→" if self._is_unicode else "->"
        self._cost_width = 0
        self._best_vertices: set[Hashable] = set()
        self._best_edges: set[Hashable] = set()
        self._console = None
        if is_terminal(sys.stdout):
            from rich.console import Console

            self._console = Console(soft_wrap=True)

    def row(self, path: GraphPath, line: int | None) -> str:
        """The text for `path`, with the header if it is the first. `line` is that of its pair."""
        cost, header = tidy_cost(path.cost), ""
        if not self._cost_width:
            self._cost_width = max(len(cost) + 2, 6 if line is None else 10)
            titles = self._figures(None if line is None else "line", "rank", "cost", "edges")
            header = self._styled([(f"{titles}route", "bold")]) + "\n"
        figures = self._figures(line, path.rank, cost, len(path.vertices) - 1)
        if self._console is None:
            return f"{header}{figures}{self._plain_route(path)}\n"
        route = self._fitted(self._steps(path), len(figures), path.rank == 1)
        return f"{header}{self._styled([(figures, ''), *route])}\n"

    def _figures(self, line: object, rank: object, cost: str, edges: object) -> str:
        pair = "" if line is None else f"{line:>5}  "
        return f"{pair}{rank:>4}  {cost:>{self._cost_width}}  {edges:>5}  "

    def _plain_route(self, path: GraphPath) -> str:
        if not self._labels:
            return f" {self._arrow} ".join(map(printable, path.vertices))
        steps = (f"{self._arrow_for(edge)} {printable(edge.target)}" for edge in path.edges)
        return " ".join([printable(path.vertices[0]), *steps])

    def _arrow_for(self, edge: Edge) -> str:
        if not self._labels or not edge.data:
            return self._arrow
        values = (printable(value) for value in edge.data.values() if value not in (None, ""))
        label = ", ".join(values)
        if self._console is not None and len(label) > _LONGEST_LABEL:
            label = label[:_LONGEST_LABEL].rsplit(" ", 1)[0] + " ..."
        return f"-[{label}]{self._arrow}" if label else self._arrow

    def _steps(self, path: GraphPath) -> list[_Step]:
        start, arrows = path.vertices[0], [self._arrow_for(edge) for edge in path.edges]
        edges = [(*edge[:3], arrow) for edge, arrow in zip(path.edges, arrows, strict=True)]
        if path.rank == 1:
            self._best_vertices, self._best_edges = set(path.vertices), set(edges)
        steps = [_Step("", printable(start), is_new_vertex=start not in self._best_vertices)]
        for edge, vertex, arrow in zip(edges, path.vertices[1:], arrows, strict=True):
            is_new = edge not in self._best_edges, vertex not in self._best_vertices
            steps.append(_Step(arrow, printable(vertex), *is_new))
        return steps

    def _fitted(self, steps: list[_Step], indent: int, is_best: bool) -> list[Piece]:
        """The fullest form of the route that fits in a few lines, or else the shortest."""
        forms = [steps] if self._full else self._shorter_forms(steps, is_best)
        for form in forms:
            pieces = list(self._wrapped(form, indent))
            if sum(text.startswith("\n") for text, _ in pieces) < _MOST_LINES:
                break
        self.has_shortened |= any(step.is_note for step in form)
        return pieces

    def _shorter_forms(self, steps: list[_Step], is_best: bool) -> Iterator[list[_Step]]:
        """The whole route, and then forms that keep ever fewer vertices of each stretch."""
        yield steps
        start, *rest = steps
        stretches = [list(stretch) for _, stretch in groupby(rest, lambda step: step.is_new_edge)]
        for kept in (len(steps), *range(12, -1, -1)):
            form = [start]
            for stretch in stretches:
                if is_best or stretch[0].is_new_edge:
                    form += self._folded(stretch, kept, "more")
                else:
                    form += self._folded(stretch, 0, "as in #1")
            yield form

    def _folded(self, stretch: list[_Step], kept: int, wording: str) -> list[_Step]:
        """`stretch` with a note for its middle. Its last vertex stays, and `kept` at each end."""
        hidden = len(stretch) - 1 - 2 * kept
        if hidden < _LEAST_FOLDED:
            return stretch
        is_new = stretch[0].is_new_edge
        note = _Step(self._arrow, f"({hidden:,} {wording})", is_new, is_new, is_note=True)
        return [*stretch[:kept], note, *stretch[kept + hidden :]]

    def _wrapped(self, steps: Sequence[_Step], indent: int) -> Iterator[Piece]:
        """Lines break before an arrow, or between words if one step is longer than a line."""
        from rich.cells import cell_len

        width, column = width_of(sys.stdout), indent
        if width - indent < _LEAST_ROUTE_WIDTH:
            indent = 2
        gap = ""
        for step in steps:
            style = "cyan" if step.is_new_vertex else "dim" if step.is_note else ""
            pieces = [(step.arrow, "cyan" if step.is_new_edge else "dim"), (step.name, style)]
            words = [(word, style) for text, style in pieces if text for word in text.split(" ")]
            sizes = [cell_len(word) for word, _ in words]
            whole = sum(sizes) + len(sizes) - 1
            # A step that fits on a line of its own is kept together.
            needs = [whole, *sizes[1:]] if words and indent + whole <= width else sizes
            for piece, size, need in zip(words, sizes, needs, strict=True):
                if column > indent and column + len(gap) + need > width:
                    gap, column = f"\n{'':{indent}}", indent + size
                else:
                    column += len(gap) + size
                yield from [(gap, ""), piece]
                gap = " "

    def _styled(self, pieces: Sequence[Piece]) -> str:
        if self._console is None:
            return "".join(text for text, _ in pieces)
        from rich.segment import Segment, Segments
        from rich.style import Style

        # Unlike strings, segments are never read as markup, so a name such as "[red]" stays text.
        segments = [Segment(text, Style.parse(style)) for text, style in pieces]
        with self._console.capture() as capture:
            self._console.print(Segments(segments), end="")
        return capture.get()
