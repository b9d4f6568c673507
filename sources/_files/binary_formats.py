"""Excel workbooks and Parquet. Both are read from the end, so the packed file is held in memory."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from itertools import islice
from typing import Any

from kstar_stream.sources._extras import missing_extra
from kstar_stream.sources._files import limits
from kstar_stream.sources._files.errors import GraphFileError, listed, shown
from kstar_stream.sources._files.layout import filled_width, is_header, lay_out
from kstar_stream.sources._files.request import Request
from kstar_stream.sources._files.table import SAMPLE_ROWS, Row, Table

_SHEET_ROWS = 2**20  # Excel's own limit


def read_xlsx(request: Request, data: bytes) -> Table:
    request.unit = "row"
    with _failures_translated(request, "an Excel workbook"), warnings.catch_warnings():
        archive = zipfile.ZipFile(io.BytesIO(data))
        if not any(name.startswith("xl/") for name in archive.namelist()):
            raise request.error(
                "is a zip archive but no Excel workbook; unpack it, or save as xlsx"
            )
        unpacked = sum(member.file_size for member in archive.infolist())
        if fault := limits.size_fault(unpacked, len(data)):
            raise request.error(fault)
        openpyxl = _library(request, "openpyxl", "xlsx")
        warnings.simplefilter("ignore")  # about styles and other parts that are not read
        workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheet = _choose_sheet(request, workbook.worksheets)
    return lay_out(request, f"sheet {shown(sheet.title)}", _sheet_rows(request, sheet), ragged=True)


def read_parquet(request: Request, data: bytes) -> Table:
    request.unit = "row"
    parquet = _library(request, "pyarrow.parquet", "parquet")
    with _failures_translated(request, "Parquet"):
        file = parquet.ParquetFile(io.BytesIO(data))
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        if fault := limits.size_fault(sum(group.total_byte_size for group in groups), len(data)):
            raise request.error(fault)
        if file.metadata.num_rows > limits.ROWS:
            raise request.error(f"has more than the limit of {limits.ROWS:,} rows")
        names = file.schema_arrow.names

    def rows() -> Iterator[list[Any]]:
        with _failures_translated(request, "Parquet"):
            for batch in file.iter_batches(batch_size=4096, use_threads=False):
                columns = (map(_cell, column.to_pylist()) for column in batch.columns)
                yield from map(list, zip(*columns, strict=True))

    filled = (row for row in enumerate(rows(), 1) if filled_width(row[1]))
    return Table(request=request, kind="Parquet", names=names, rows=filled)


def _choose_sheet(request: Request, sheets: list[Any]) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # the declared size may be wrong, or vast
    if request.sheet is not None:
        found = [sheet for sheet in sheets if sheet.title.casefold() == request.sheet.casefold()]
    else:
        found = [sheet for sheet in sheets if any(_sheet_rows(request, sheet))] or sheets[:1]
        found = [sheet for sheet in found if sheet.sheet_state == "visible"] or found
        if len(found) > 1:
            found = [sheet for sheet in found if _has_header(request, sheet)]
    if len(found) != 1:
        titles = listed([shown(sheet.title) for sheet in sheets])
        raise request.error(f"has the sheets {titles}; choose one with {request.flag('sheet')}")
    return found[0]


def _has_header(request: Request, sheet: Any) -> bool:
    opening = islice(_sheet_rows(request, sheet), SAMPLE_ROWS)
    return any(is_header(request, cells) for _, cells in opening)


def _sheet_rows(request: Request, sheet: Any) -> Iterator[Row]:
    with _failures_translated(request, "an Excel workbook"):
        for number, row in enumerate(sheet.iter_rows(), 1):
            if number > _SHEET_ROWS:
                raise request.error(f"has more than Excel's limit of {_SHEET_ROWS:,} rows")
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


def _library(request: Request, module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise missing_extra(f"reading {request.name}", extra) from error


@contextmanager
def _failures_translated(request: Request, kind: str) -> Iterator[None]:
    try:
        yield
    except (GraphFileError, ImportError, MemoryError):
        raise
    except Exception as error:  # these libraries raise nearly anything on a damaged file
        raise request.error(
            f"cannot be read as {kind}; it may be damaged or cut short ({shown(str(error))})"
        ) from error
