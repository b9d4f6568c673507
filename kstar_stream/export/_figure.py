"""The page that a picture is drawn on: heading, drawing area and legend. Imports matplotlib."""

import io
import os
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from kstar_stream._model.path import GraphPath
from kstar_stream.export._common import COLOURS, FAINT_INK, GREY, INK
from kstar_stream.export._marks import Marks, legend_entries, rounded_costs

# All lengths are in typographic points.
NARROWEST = 620
ROUTE_WIDTH = 2.2
_INCH, _MARGIN, _HEADING, _LEGEND = 72, 14, 54, 58
_STYLE: Any = {
    "text.parse_math": False,  # a name with dollar signs in it is no formula
    "text.usetex": False,
    "text.color": INK,
    "font.size": 9,
    "lines.solid_capstyle": "round",
    "agg.path.chunksize": 10_000,
    "svg.fonttype": "none",  # the viewer has fonts for scripts that matplotlib lacks
    "svg.hashsalt": "kstar-stream",  # the same search gives the same file
}
_NO_DATE: dict[str, Any] = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


def style() -> AbstractContextManager[None]:
    return matplotlib.rc_context(_STYLE)


def route_style(number: int, path: GraphPath) -> dict[str, Any]:
    """The best routes have colours and lie on top. One that is not proven is dashed."""
    is_coloured = number < len(COLOURS)
    return {
        "color": COLOURS[number] if is_coloured else GREY,
        "linewidth": ROUTE_WIDTH if is_coloured else 1.1,
        "linestyle": "solid" if path.proven else (0, (2.5, 1.2)),
        "zorder": 4 + 1 / (number + 1),
    }


class Page(Figure):
    """A figure that a notebook shows without the help of pyplot."""

    @classmethod
    def around(cls, width: float, height: float) -> "tuple[Page, Axes]":
        """A page with a drawing area of the given size, and that area."""
        across, up = max(width, NARROWEST) + 2 * _MARGIN, height + _HEADING + _LEGEND
        page = cls(figsize=(across / _INCH, up / _INCH), dpi=120, facecolor="white")
        axes = page.add_axes(((1 - width / across) / 2, _LEGEND / up, width / across, height / up))
        axes.set_axis_off()
        return page, axes

    def add_heading(self, title: str, caption: str) -> None:
        across, up = self.get_size_inches() * _INCH
        self.text(_MARGIN / across, 1 - 26 / up, title, size=15, weight="bold")
        self.text(_MARGIN / across, 1 - 42 / up, caption, size=10, color=FAINT_INK)

    def add_legend(self, paths: Sequence[GraphPath], marks: Marks) -> None:
        best, rest = paths[: len(COLOURS)], paths[len(COLOURS) :]
        entries = legend_entries(paths, marks)[: len(best)]
        if rest:
            (dearest,) = rounded_costs([max(path.cost for path in rest)])
            unproven = sum(not path.proven for path in rest)
            caveat = f", {unproven:,} not proven" if unproven else ""
            entries.append(f"{len(rest):,} more, up to {dearest}{caveat}")
        keys = [
            Line2D([], [], label=entry, **route_style(number, paths[number]))
            for number, entry in enumerate(entries)
        ]
        if handles := [*keys, *self.axes[0].get_legend_handles_labels()[0]]:
            longest = max(map(len, entries), default=0)
            columns = 4 if longest <= 24 else 3 if longest <= 38 else 2
            self.legend(handles=handles, loc="lower center", ncols=columns, frameon=False)

    def save(self, file: str | os.PathLike[str]) -> None:
        self.savefig(file, metadata=_NO_DATE.get(Path(file).suffix.lower()))

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()
