"""Edges out of a data frame: pandas, polars, Arrow, DuckDB, or any other that narwhals knows."""

import warnings
from collections.abc import Callable, Hashable, Sequence
from datetime import time, timedelta
from importlib.util import find_spec
from typing import Any, TypeAlias

import narwhals
from narwhals.dependencies import is_pandas_like_dataframe

from kstar_stream._model.costs import as_number
from kstar_stream._model.errors import InvalidEdgeError
from kstar_stream._model.source import Vertex
from kstar_stream.sources import _columns, _tabular
from kstar_stream.sources._columns import EdgeColumns, flat_ends, numbered
from kstar_stream.sources._extras import missing_extra
from kstar_stream.sources._tabular import Direction, arcs, looks_measured, usual_columns
from kstar_stream.sources._tabular.directions import row_directions, vague_column
from kstar_stream.sources._tabular.measures import CellError, Measures

Series: TypeAlias = "narwhals.Series[Any]"

_SAMPLE_ROWS = 100


def frame_edges(
    native: Any, source: Any, target: Any, weight: Any, data: Sequence[Hashable], directed: Any
) -> tuple[EdgeColumns, bool]:
    """The edges, and whether they are directed. The arguments are those of `from_dataframe`."""
    frame = _Frame(native)
    ends = frame.end("source", source), frame.end("target", target)
    if ends[0] == ends[1] and source != target:
        raise ValueError(f"{frame.names[ends[0]]!r} cannot be both ends; give source= and target=")
    kept = {name: frame.find(name) for name in ([data] if isinstance(data, str) else data)}
    direction = _tabular.direction_column(frame.names)
    if weight is ...:
        weighing = frame.usual_weight(taken={*ends, *kept.values(), direction})
    else:
        weighing = None if weight is None else frame.find(weight)
    tails, heads = map(frame.filled, ends)
    columns = {name: flat_column(frame.series(column)) for name, column in kept.items()}
    edges = EdgeColumns(
        *number_columns(tails, heads),
        None if weighing is None else frame.weights(weighing, weight is ...),
        _columns.Records(columns, len(tails)) if columns else None,
    )
    if directed is not ...:
        return edges, directed
    if costs := _tabular.cost_columns(frame.names, weighing):
        for column in costs:
            frame.filled(column)
        both = [frame.weights(column, is_guess=False) or () for column in costs]
        return arcs.arcs_by_cost(edges, both, weighing == costs[0], True), True
    if direction is not None and direction not in (*ends, weighing):
        return _as_directed(edges, frame, direction)
    if (vague := vague_column(frame.names)) is not None and vague not in (*ends, weighing):
        if {Direction.BACKWARD, Direction.BOTH} & {*row_directions("", frame.cells(vague))}:
            _warn_of_one_way(
                f"{frame.names[vague]!r} is passed over; rename it 'oneway', or give directed="
            )
    elif source == "source" and arcs.may_be_unordered(edges, name := frame.names[ends[0]]):
        _warn_of_one_way(f"{name!r} may be either end; give directed=False or directed=True")
    return edges, True


def _as_directed(edges: EdgeColumns, frame: "_Frame", column: int) -> tuple[EdgeColumns, bool]:
    """The edges as a column such as `oneway` directs them."""
    name, cells = frame.names[column], frame.cells(column)
    meanings = row_directions(name, cells)
    if None in meanings:
        fault = f"{cells[meanings.index(None)]!r} in {name!r} is not a direction such as yes or no"
        _warn_of_one_way(f"{fault}; correct it, or give directed=", depth=1)
        return edges, True
    ways = [way for way in meanings if way]
    if arcs.is_listed_both_ways(edges, arcs.two_way_rows(edges, ways), frame.names):
        return edges, True
    if set(ways) == {Direction.BOTH}:
        return edges, False
    return arcs.arcs_by_direction(edges, ways), True


class _Frame:
    """The columns of a frame by position, since pandas allows any label, and allows it twice."""

    def __init__(self, native: Any) -> None:
        self._is_pandas = is_pandas_like_dataframe(native)
        self._frame = native if self._is_pandas else _collected(native)
        self.names: list[Any] = list(self._frame.columns)
        self._width = len(self.names)
        if self._is_pandas:  # OSMnx, for one, keeps the ends in the index
            self.names += [name for name in native.index.names if name not in (None, *self.names)]

    def series(self, column: int) -> Series:
        name = self.names[column]
        if not self._is_pandas:
            return self._frame.get_column(name)  # type: ignore[no-any-return]
        if column < self._width:
            native = self._frame.iloc[:, column]
        else:
            native = self._frame.index.get_level_values(name).to_series()
        series: Series = narwhals.from_native(native.rename("cells"), series_only=True)
        return series

    def find(self, name: Hashable) -> int:
        if name not in self.names:
            raise ValueError(f"there is no column {name!r}; the columns are {self.names}")
        if self.names.count(name) > 1:
            raise ValueError(f"several columns are called {name!r}; drop or rename all but one")
        return self.names.index(name)

    def end(self, role: str, name: Hashable) -> int:
        """The column called `name`. The default name, which is `role`, stands for any usual one."""
        if name != role or name in self.names:
            return self.find(name)
        found = usual_columns(role, self.names)
        if len(found) != 1:
            choices = [self.names[column] for column in found] or self.names
            raise ValueError(f"there is no column {role!r}; give {role}= one of {choices}")
        return found[0]

    def usual_weight(self, taken: set[int | None]) -> int | None:
        """The column with a usual name for a weight, or None if no column could be meant as one."""
        if "weight" in self.names:
            return self.find("weight")
        names = self.names[: self._width]

        def is_numeric(column: int) -> bool:
            return self.series(column).dtype.is_numeric()

        usual = [at for at, name in enumerate(names) if usual_columns("weight", [name])]
        # pandas keeps Decimals and Fractions as objects, so the cells say more than the type does.
        numbers = [column for column in usual if self._holds(column, _is_number)]
        others = (column for column in usual if column not in numbers and not is_numeric(column))
        taken = taken | {column for column in others if not self._holds(column, looks_measured)}
        choice = _tabular.choose_weight(names, is_numeric, taken=taken, preferred=numbers)
        rivals = [names[column] for column in choice.candidates if choice.column is None]
        if rivals and any(column in numbers or is_numeric(column) for column in choice.candidates):
            cure = f"Give weight= one of {rivals}, or None for all 1"
            raise ValueError(f"which column is the weight? {cure}")
        if rivals:
            _warn_of_no_weight(f"any of {rivals} could be the weight", "give one as weight=")
        return choice.column

    def weights(self, column: int, is_guess: bool) -> Sequence[Any] | None:
        """Numbers are copied as they are. Text and durations are read as in a file."""
        name, series = self.names[column], self.series(column)
        is_numeric = series.dtype.is_numeric() or self._holds(column, _is_number)
        if is_numeric or not self._holds(column, lambda x: isinstance(x, str | timedelta | time)):
            return flat_column(series)
        measures = Measures(self.cells(column), repr(name))
        try:
            measures.remove_units(name if is_guess else None)
            return measures.numbers()
        except CellError as error:
            fault = f"row {self._row_label(error.row)!r}: {error.fault}"
            if not is_guess or name == "weight":
                raise InvalidEdgeError(f"{fault}; convert the column to numbers") from None
        _warn_of_no_weight(f"{name!r} does not hold plain numbers ({fault})", "convert it")
        return None

    def cells(self, column: int) -> list[Any]:
        """As a file would give them: trimmed, and "" where they are null."""
        series = self.series(column)
        cells = list(map(_cell, series.to_list()))
        for row in series.is_null().arg_true():
            cells[row] = ""
        return cells

    def filled(self, column: int) -> Series:
        series = self.series(column)
        blank = series.is_null()
        if series.dtype.is_float():
            blank = blank | series.is_nan().fill_null(False)
        if blank.any():
            label = self._row_label(blank.to_list().index(True))
            fault = f"row {label!r} has no {self.names[column]!r}; fill it in or drop the row"
            raise InvalidEdgeError(fault)
        return series

    def _row_label(self, row: int) -> Any:
        return self._frame.index[row : row + 1].tolist()[0] if self._is_pandas else row

    def _holds(self, column: int, test: Callable[[Any], bool]) -> bool:
        """Whether any of the first cells passes `test`."""
        sample = self.series(column).drop_nulls().head(_SAMPLE_ROWS).to_list()
        return any(test(_cell(value)) for value in sample)


def _warn_of_one_way(reason: str, depth: int = 0) -> None:
    text = f"every row is read as one-way, since {reason}"
    warnings.warn(text, stacklevel=4 + depth)  # the caller of from_dataframe


def _warn_of_no_weight(reason: str, cure: str) -> None:
    text = f"every edge costs 1, since {reason}; {cure}, or give weight=None to count edges"
    warnings.warn(text, stacklevel=5)  # the caller of from_dataframe


def _cell(value: Any) -> Any:
    if type(value).__name__ == "MonthDayNano" and not value.months:  # an interval, from DuckDB
        return timedelta(value.days, microseconds=value.nanoseconds / 1000)
    return value.strip() if isinstance(value, str) else value


def _is_number(cell: object) -> bool:
    return not isinstance(cell, bool) and as_number(cell) is not None


def _collected(native: Any) -> Any:
    """`native` as a narwhals frame in memory. A lazy frame or a DuckDB relation is run."""
    frame = narwhals.from_native(native, pass_through=True)
    try:
        if isinstance(frame, narwhals.LazyFrame):
            frame = frame.collect()
        elif not isinstance(frame, narwhals.DataFrame) and hasattr(native, "__arrow_c_stream__"):
            frame = narwhals.from_arrow(native, backend="pyarrow")
    except ImportError as error:
        raise missing_extra(f"reading a {type(native).__name__}", "parquet") from error
    if not isinstance(frame, narwhals.DataFrame):
        expected = "a pandas, polars, Arrow or DuckDB table with a row for each edge"
        raise TypeError(f"expected {expected}, not a {type(native).__name__}")
    return frame


def number_columns(
    tails: Series, heads: Series
) -> tuple[dict[Vertex, int], Sequence[int], Sequence[int]]:
    """What `number_ends` gives, but with no Python object for each row of integers or text."""
    if _kind(tails) is None or _kind(tails) != _kind(heads):
        ends = [None] * (2 * len(tails))
        ends[::2], ends[1::2] = tails.to_list(), heads.to_list()
        return _columns.number_ends(ends)
    import numpy

    names, codes = _encoded(tails, heads)
    first_mention = numpy.full(len(names), len(codes))
    numpy.minimum.at(first_mention, codes, numpy.arange(len(codes)))
    order = first_mention.argsort()[: numpy.count_nonzero(first_mention < len(codes))]
    number_of = numpy.empty(len(names), "i")
    number_of[order] = numpy.arange(len(order))
    numbers = number_of[codes]
    return numbered(names[order].tolist()), flat_ends(numbers[::2]), flat_ends(numbers[1::2])


def flat_column(series: Series) -> Sequence[Any]:
    """A copy of `series` that reads as Python's own values. Equal texts share one object."""
    if _kind(series) is str:
        names, codes = _encoded(series)
        return list(names[codes])
    if _kind(series) is int or (series.dtype.is_float() and _suits_numpy(series)):
        return _columns.flat_numbers(series.to_numpy())
    return series.to_list()


def _suits_numpy(series: Series) -> bool:
    """False where NumPy would change a value, or the cells are Python objects already."""
    is_typed = str(getattr(series.to_native(), "dtype", "")) != "object"
    return bool(is_typed and len(series) and find_spec("numpy") and not series.null_count())


def _kind(series: Series) -> type | None:
    """`int` or `str` if the column holds only those, and NumPy can work on it."""
    dtype = series.dtype
    if not _suits_numpy(series):
        return None
    if dtype.is_integer():
        return int if int(series.min()) >= -(2**62) and int(series.max()) < 2**62 else None
    if not (series.implementation.is_polars() or find_spec("pyarrow")):
        return None
    if dtype in (narwhals.Categorical, narwhals.Enum):
        return str if all(type(name) is str for name in series.unique().to_list()) else None
    return str if dtype == narwhals.String else None


def _encoded(*columns: Series) -> tuple[Any, Any]:
    """An array of names, and the position in it of every cell, row after row."""
    import numpy

    if not columns[0].dtype.is_integer():
        names, codes = _dictionary_encoded([column.cast(narwhals.String) for column in columns])
        return numpy.array(names, object), codes.reshape(len(columns), -1).T.ravel()
    cells = numpy.column_stack([column.cast(narwhals.Int64).to_numpy() for column in columns])
    cells = cells.ravel()
    least, most = cells.min(), cells.max()
    if most - least < len(cells):  # so close together that they need no sorting
        return numpy.arange(least, most + 1), cells - least
    return numpy.unique(cells, return_inverse=True)


def _dictionary_encoded(texts: list[Series]) -> tuple[list[str], Any]:
    """The distinct texts, and the position among them of every cell, column after column."""
    if texts[0].implementation.is_polars():
        import polars

        cells = polars.concat([text.to_native() for text in texts])
        names = cells.unique()
        return names.to_list(), cells.cast(polars.Enum(names)).to_physical().to_numpy()
    import pyarrow

    arrays = [text.to_arrow().cast(pyarrow.large_string()) for text in texts]
    chunks = [chunk for array in arrays for chunk in getattr(array, "chunks", [array])]
    encoded = pyarrow.concat_arrays(chunks).dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
