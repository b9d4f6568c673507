"""The table, printed a row at a time, so its columns are sized before later rows are known."""

import sys
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from kstar_stream import Edge, GraphPath
from kstar_stream._cli.terminal import is_terminal, width_of
from kstar_stream._cli.text import tidy_cost
from kstar_stream.messages import printable

Piece: TypeAlias = tuple[str, str]  # some text, and its style
# Gives the text for an edge's arrow, and whether a relation was followed backwards.
Labeller: TypeAlias = Callable[[Edge], tuple[str, bool]]

_UNPROVEN = "(not proven)"
_MOST_LINES = 3  # a route that takes more is shortened
_LEAST_ROUTE_WIDTH = 24
_LEAST_FOLDED = 3  # a note in place of fewer vertices would save no room
_LONGEST_LABEL = 40
_MOST_REMEMBERED = 20  # earlier routes that a later one is compared with


class _Step(NamedTuple):
    """A vertex and the arrow that leads to it, or else a note in place of several vertices."""

    arrow: str
    name: str
    arrow_style: str = "dim"
    name_style: str = ""


class Table:
    """In a file or a pipe, each route is one whole line.

    On a terminal, routes wrap between vertices, and what differs from the best route is coloured.
    Unless `full` is true, a long route is shortened: first where it follows the earlier route
    that is most like it, and then in the middle of its own stretches.
    """

    def __init__(
        self,
        name: Callable[[Hashable], object],
        label: Labeller | None,
        budgets: list[str],
        full: bool,
    ) -> None:
        self.has_shortened = False
        self._name, self._label, self._budgets, self._full = name, label, budgets, full
        is_unicode = sys.stdout.encoding.lower().startswith("utf")
        self._arrow, self._back_arrow = ("→", "←") if is_unicode else ("->", "<-")
        self._cost_width = 0
        self._best_vertices: set[Hashable] = set()
        self._earlier: list[set[Hashable]] = []  # the edges of the first routes, by rank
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
            mark = "".join(f" {step.name}" for step in self._marks(path))
            return f"{header}{figures}{self._plain_route(path)}{mark}\n"
        route = self._fitted(path, len(figures))
        return f"{header}{self._styled([(figures, ''), *route])}\n"

    def _figures(self, line: object, rank: object, cost: str, edges: object) -> str:
        pair = "" if line is None else f"{line:>5}  "
        return f"{pair}{rank:>4}  {cost:>{self._cost_width}}  {edges:>5}  "

    def _plain_route(self, path: GraphPath) -> str:
        names = map(printable, map(self._name, path.vertices))
        if self._label is None:
            return f" {self._arrow} ".join(names)
        return " ".join([next(names), *(f"{self._arrow_for(e)} {next(names)}" for e in path.edges)])

    def _marks(self, path: GraphPath) -> list[_Step]:
        """What follows a route: its total of each budget, and any doubt."""
        totals = {name: sum(edge.data[name] for edge in path.edges) for name in self._budgets}
        notes = [printable(f"({name} {tidy_cost(total)})") for name, total in totals.items()]
        doubt = [] if path.proven else [_Step("", _UNPROVEN, name_style="yellow")]
        return [_Step("", note, name_style="dim") for note in notes] + doubt

    def _arrow_for(self, edge: Edge) -> str:
        text, is_backward = self._label(edge) if self._label else ("", False)
        label = printable(text)
        if self._console is not None and not self._full and len(label) > _LONGEST_LABEL:
            label = label[:_LONGEST_LABEL].rsplit(" ", 1)[0] + " ..."
        if is_backward:
            return f"{self._back_arrow}[{label}]-"
        return f"-[{label}]{self._arrow}" if label else self._arrow

    def _fitted(self, path: GraphPath, indent: int) -> list[Piece]:
        """The fullest form of the route that fits in a few lines, or else the shortest."""
        mark = self._marks(path)
        for steps in self._forms(path):
            pieces = list(self._wrapped(steps + mark, indent))
            if self._full or sum(text.startswith("\n") for text, _ in pieces) < _MOST_LINES:
                break
        self.has_shortened |= len(steps) < len(path.vertices)
        return pieces

    def _forms(self, path: GraphPath) -> Iterator[list[_Step]]:
        """The whole route, and then forms that keep ever fewer vertices of each stretch."""
        arrows = [self._arrow_for(edge) for edge in path.edges]
        edges = [(*edge[:3], arrow) for edge, arrow in zip(path.edges, arrows, strict=True)]
        if path.rank == 1:
            self._best_vertices, self._earlier = set(path.vertices), []
        earlier = self._earlier.copy()
        if len(earlier) < _MOST_REMEMBERED:
            self._earlier.append(set(edges))
        start = self._step("", path.vertices[0], True)
        steps = [self._step(edge[3], edge[1], edge in self._earlier[0]) for edge in edges]
        yield [start, *steps]

        closest = max(earlier, key=lambda other: len(other.intersection(edges)), default=set())
        marked = zip(steps, (edge in closest for edge in edges), strict=True)
        stretches = [
            (key, [step for step, _ in run]) for key, run in groupby(marked, itemgetter(1))
        ]
        for kept in (len(steps), *range(12, -1, -1)):
            form = [start]
            for is_shared, stretch in stretches:
                if is_shared:
                    form += self._folded(stretch, 0, f"as in #{earlier.index(closest) + 1}")
                else:
                    form += self._folded(stretch, kept, "more")
            yield form

    def _step(self, arrow: str, vertex: Hashable, is_on_best: bool) -> _Step:
        name_style = "" if vertex in self._best_vertices else "cyan"
        return _Step(
            arrow, printable(self._name(vertex)), "dim" if is_on_best else "cyan", name_style
        )

    def _folded(self, stretch: list[_Step], kept: int, wording: str) -> list[_Step]:
        """`stretch` with a note for its middle. Its last vertex stays, and `kept` at each end."""
        hidden = len(stretch) - 1 - 2 * kept
        if hidden < _LEAST_FOLDED:
            return stretch
        note = _Step(self._arrow, f"({hidden:,} {wording})", name_style="dim")
        return [*stretch[:kept], note, *stretch[kept + hidden :]]

    def _wrapped(self, steps: Sequence[_Step], indent: int) -> Iterator[Piece]:
        """Lines break before an arrow, or between words if one step is longer than a line."""
        from rich.cells import cell_len

        width, column = width_of(sys.stdout), indent
        if width - indent < _LEAST_ROUTE_WIDTH:
            indent = 2
        gap = ""
        for step in steps:
            pieces = [(step.arrow, step.arrow_style), (step.name, step.name_style)]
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
