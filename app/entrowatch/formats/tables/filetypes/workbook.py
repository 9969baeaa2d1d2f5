"""Excel workbooks (xlsx)."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time
from itertools import islice
from typing import IO, Any

from entrowatch.formats.errors import InputError, TooLarge, Unsupported
from entrowatch.formats.limits import Limits
from entrowatch.formats.tables.context import Context
from entrowatch.formats.tables.grid import Grid, Row, in_blocks
from entrowatch.formats.tables.layout.contents import Content, content_of
from entrowatch.formats.tables.skipped import Skipped, shown
from entrowatch.formats.tables.upload_limits import too_many_bytes
from entrowatch.formats.tables.values.numbers import decimal_mark, exact_cell

_ROWS_OF_A_SHEET = 2**20
_ROWS_PROBED = 50
_MOST_PARTS = 2000
_ELEMENTS_A_POINT = 2
_ELEMENTS_HELD = 300_000
_SCAN_BYTES = 2**16


def workbook_grid(data: bytes, context: Context) -> Grid:
    import openpyxl  # Slow to import, and rarely needed.

    sheet, mark = context.options.sheet, decimal_mark(context.options.decimal)
    with _damage_reported(), warnings.catch_warnings():
        # It warns of styles and extensions that it drops, none of which we read.
        warnings.simplefilter("ignore")
        _inspect(zipfile.ZipFile(io.BytesIO(data)), context.limits)
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
        sheets = list(book.worksheets)
        chosen = _named(sheets, sheet) if sheet else _first_with_data(sheets, context.skipped)
    return Grid(in_blocks(_rows(chosen, mark)), place="row")


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own: damage can raise anything.
        raise InputError(f"the workbook is damaged: {shown(str(error))}") from None


def _inspect(archive: zipfile.ZipFile, limits: Limits | None) -> None:
    if "[Content_Types].xml" not in archive.namelist():
        raise Unsupported(
            "this is a zip archive but not an xlsx workbook; unpack it, or save as CSV"
        )
    if limits is None:
        return
    parts = archive.infolist()
    # `zipfile` stops at a deflated part's declared size, so that size can be trusted.
    if sum(part.file_size for part in parts) > limits.decompressed_bytes:
        raise too_many_bytes(limits.decompressed_bytes)
    if len(parts) > _MOST_PARTS:
        raise InputError(f"the workbook has over {_MOST_PARTS:,} parts; save the sheet as CSV")
    elements = 0
    for part in parts:
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Unsupported("the workbook is compressed in a way that xlsx does not allow")
        with archive.open(part) as content:
            elements += _count_elements(content)
        if elements > max(_ELEMENTS_A_POINT * limits.points, _ELEMENTS_HELD):
            raise _too_intricate()


def _count_elements(content: IO[bytes]) -> int:
    """Refuses the XML that no spreadsheet writes and that would cost far more than its size."""
    tail, elements, unbroken = b"", 0, 0
    while piece := content.read(_SCAN_BYTES):
        piece = piece.replace(b"\0", b"")  # Also in UTF-16.
        if b"<!ENTITY" in tail + piece:
            raise Unsupported("the workbook declares XML entities, which xlsx does not allow")
        opened = piece.count(b"<") - piece.count(b"</")
        # openpyxl lets go of elements only at the end of a row or of a shared string.
        unbroken = 0 if b"row>" in piece or b"si>" in piece else unbroken + opened
        if unbroken > _ELEMENTS_HELD:
            raise _too_intricate()
        tail, elements = (tail + piece)[-8:], elements + opened
    return elements


def _too_intricate() -> TooLarge:
    return TooLarge("the workbook has too many cells for an upload; save the sheet as CSV")


def _named(sheets: list[Any], name: str) -> Any:
    by_name = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    by_name |= {sheet.title.strip().casefold(): sheet for sheet in sheets}
    if name.strip().casefold() not in by_name:
        raise InputError(f"there is no sheet {shown(name)}, only {_titles(sheets)}", "--sheet")
    return by_name[name.strip().casefold()]


def _first_with_data(sheets: list[Any], skipped: Skipped) -> Any:
    """The first sheet with a fair share of rows of numbers: a cover sheet has few."""
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"][:20] or sheets[:1]
    if not visible:
        raise InputError("the workbook has no sheet")
    counts = [sum(map(_has_number, islice(_rows(sheet), _ROWS_PROBED))) for sheet in visible]
    chosen, *others = [
        sheet for sheet, count in zip(visible, counts, strict=True) if 2 * count >= max(counts)
    ]
    if others:
        message = f"sheets not read: {_titles(others)}; --sheet chooses another"
        skipped.note("unread_sheet", message)
    return chosen


def _has_number(row: Row) -> bool:
    return any(content_of(cell) is Content.NUMBER for cell in row.cells[:100])


def _titles(sheets: list[Any]) -> str:
    return ", ".join(shown(sheet.title) for sheet in sheets[:20])


def _rows(sheet: Any, mark: str | None = None) -> Iterator[Row]:
    with _damage_reported():
        sheet.reset_dimensions()  # Some programs declare a size that cuts the data off.
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if number > _ROWS_OF_A_SHEET:
                raise InputError(f"a sheet may have {_ROWS_OF_A_SHEET:,} rows")
            yield Row(number, [_text(value, mark) for value in values])


def _text(value: object, mark: str | None) -> str:
    if isinstance(value, date | time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, float):
        return exact_cell(repr(value), mark)
    return "" if value is None else str(value)
