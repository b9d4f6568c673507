"""Excel workbooks and Parquet. Both are read from the end, so the packed file is held in memory."""

import io
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

from kstar_stream._model.messages import listed, option, shown
from kstar_stream.sources._files import limits, quick
from kstar_stream.sources._files.layout import is_header, lay_out, suspect_late_header
from kstar_stream.sources._files.matrix import find_matrix
from kstar_stream.sources._files.request import Request
from kstar_stream.sources._files.table import Row, Table, filled_width

_WORKBOOK = "an Excel workbook"


def read_xlsx(request: Request, data: bytes) -> Table:
    request.unit = "row"
    openpyxl = request.library("openpyxl", "xlsx")
    with request.reading_as(_WORKBOOK), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they are about styles and other parts that are not read
        workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheet = _choose_sheet(request, workbook.worksheets)
    kind = f"sheet {shown(sheet.title)}"
    table = lay_out(request, kind, _sheet_rows(request, sheet), ragged=True)
    if not table.named and request.header is None:
        ahead = islice(_sheet_rows(request, sheet), limits.HEADER_ROWS, 11 * limits.HEADER_ROWS)
        if late := next((number for number, cells in ahead if is_header(request, cells)), None):
            suspect_late_header(request, late)
    return table


def read_parquet(request: Request, data: bytes) -> Table:
    request.unit = "row"
    file = _ParquetFile(request, data)
    filled = (row for row in enumerate(file.rows(), 1) if filled_width(row[1]))
    read = partial(quick.read_parquet, file)
    return Table(request, "Parquet", file.names, filled, read_quickly=read)


class _ParquetFile:
    """PyArrow's `ParquetFile`, held to the limits."""

    def __init__(self, request: Request, data: bytes) -> None:
        self._request, self._size = request, len(data)
        parquet = request.library("pyarrow.parquet", "parquet")
        with request.reading_as("Parquet"):
            self._file = parquet.ParquetFile(io.BytesIO(data))
            _check_parquet_size(request, self._file.metadata, len(data))
            self.names: list[str] = self._file.schema_arrow.names

    def iter_batches(self, batch_size: int = 2**14, use_threads: bool = False) -> Iterator[Any]:
        unpacked = 0
        with self._request.reading_as("Parquet"):
            for batch in self._file.iter_batches(batch_size=batch_size, use_threads=use_threads):
                # Every batch of a categorical column refers to the same list of categories.
                unpacked += sum(getattr(each, "indices", each).nbytes for each in batch.columns)
                if fault := limits.size_fault(unpacked, self._size, limits.FREE_CELL_BYTES):
                    raise self._request.error(fault)
                yield batch

    def rows(self) -> Iterator[list[Any]]:
        with self._request.reading_as("Parquet"):
            for batch in self.iter_batches(batch_size=1024):
                columns = (map(_cell, column.to_pylist()) for column in batch.columns)
                yield from map(list, zip(*columns, strict=True))


def _check_parquet_size(request: Request, metadata: Any, packed: int) -> None:
    groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
    if fault := limits.size_fault(sum(group.total_byte_size for group in groups), packed):
        raise request.error(fault)
    rows = max(metadata.num_rows, sum(group.num_rows for group in groups))
    if rows > limits.ROWS:
        raise request.error(f"has more than the limit of {limits.ROWS:,} rows; {limits.TOO_BIG}")
    if rows > max(limits.FREE_ROWS, limits.ROWS_PER_BYTE * packed):
        raise request.error(
            f"has {rows:,} rows in {packed:,} bytes, which is more than the limit of "
            f"{limits.ROWS_PER_BYTE} rows a byte; if you trust it, save it as CSV"
        )


def _choose_sheet(request: Request, sheets: list[Any]) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # the declared size may be wrong, or vast
    if request.sheet is not None:
        found = [sheet for sheet in sheets if sheet.title.casefold() == request.sheet.casefold()]
    else:
        found = [sheet for sheet in sheets if any(_sheet_rows(request, sheet))] or sheets[:1]
        found = [sheet for sheet in found if sheet.sheet_state == "visible"] or found
        if len(found) > 1:
            rows = ((sheet, _sheet_rows(request, sheet)) for sheet in found)
            tops = [(sheet, list(islice(each, limits.HEADER_ROWS))) for sheet, each in rows]
            found = [sheet for sheet, top in tops if any(is_header(request, row[1]) for row in top)]
            found = found or [sheet for sheet, top in tops if find_matrix(request, top)]
    if len(found) != 1:
        titles = listed([shown(sheet.title) for sheet in sheets])
        raise request.error(f"has the sheets {titles}; choose one with " + option("sheet"))
    return found[0]


def _sheet_rows(request: Request, sheet: Any) -> Iterator[Row]:
    with request.reading_as(_WORKBOOK):
        for number, row in enumerate(sheet.iter_rows(), 1):
            if number > limits.SHEET_ROWS:
                raise request.error(f"has more than Excel's limit of {limits.SHEET_ROWS:,} rows")
            cells = [_sheet_cell(cell) for cell in row]
            if number > request.skip_lines and filled_width(cells):
                yield number, cells


def _sheet_cell(cell: Any) -> Any:
    if cell.data_type == "e":  # #N/A and the like, which name no vertex
        return ""
    if type(cell.value) is int and set(cell.number_format) == {"0"} and cell.number_format != "0":
        return str(cell.value).zfill(len(cell.number_format))  # shown as 007
    return _cell(cell.value)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return value.strip()
    if value is None or value != value:
        return ""
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return str(value) if isinstance(value, list | dict | bool) else value
