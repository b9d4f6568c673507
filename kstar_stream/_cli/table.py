"""The table, a row at a time. Its columns are sized before the later rows are known."""

import sys
from collections.abc import Hashable, Iterator, Sequence

from kstar_stream import GraphPath
from kstar_stream._cli.terminal import is_terminal, width_of
from kstar_stream._cli.text import printable, tidy_cost

_LEAST_ROUTE_WIDTH = 24


class Table:
    """On a terminal, routes wrap between vertices, and those off the best path stand out."""

    def __init__(self) -> None:
        self._arrow = "→" if sys.stdout.encoding.lower().startswith("utf") else "->"
        self._cost_width = 0
        self._on_best_path: frozenset[Hashable] = frozenset()
        self._console = None
        if is_terminal(sys.stdout):
            from rich.console import Console

            self._console = Console(soft_wrap=True)

    def row(self, path: GraphPath, line: int | None) -> str:
        """The text for `path`, under the header if it is the first. `line` is a pair's."""
        cost, header = tidy_cost(path.cost), ""
        if not self._cost_width:
            self._cost_width = max(len(cost) + 2, 6 if line is None else 10)
            titles = self._figures(None if line is None else "line", "rank", "cost", "edges")
            header = self._styled([(f"{titles}route", "bold")]) + "\n"
        figures = self._figures(line, path.rank, cost, len(path.vertices) - 1)
        if self._console is None:
            route = f" {self._arrow} ".join(map(printable, path.vertices))
            return f"{header}{figures}{route}\n"
        if path.rank == 1:
            self._on_best_path = frozenset(path.vertices)
        pieces = [(figures, ""), *self._wrapped(path.vertices, len(figures))]
        return f"{header}{self._styled(pieces)}\n"

    def _figures(self, line: object, rank: object, cost: str, edges: object) -> str:
        pair = "" if line is None else f"{line:>5}  "
        return f"{pair}{rank:>4}  {cost:>{self._cost_width}}  {edges:>5}  "

    def _wrapped(self, vertices: Sequence[Hashable], indent: int) -> Iterator[tuple[str, str]]:
        from rich.cells import cell_len

        width, column = width_of(sys.stdout), indent
        if width - indent < _LEAST_ROUTE_WIDTH:
            indent = 2
        for position, vertex in enumerate(vertices):
            name = printable(vertex)
            joint = f" {self._arrow} " if position else ""
            column += len(joint) + cell_len(name)
            if position and column > width:
                joint = f"\n{'':{indent}}{self._arrow} "
                column = len(joint) - 1 + cell_len(name)
            yield joint, "dim"
            yield name, "" if vertex in self._on_best_path else "cyan"

    def _styled(self, pieces: Sequence[tuple[str, str]]) -> str:
        if self._console is None:
            return "".join(text for text, _ in pieces)
        from rich.segment import Segment, Segments
        from rich.style import Style

        # Segments are never read as markup.
        segments = [Segment(text, Style.parse(style)) for text, style in pieces]
        with self._console.capture() as capture:
            self._console.print(Segments(segments), end="")
        return capture.get()
