"""From the bytes of a file to a batch. The content shows the format; a name is not needed."""

import io
from collections.abc import Callable
from itertools import chain
from typing import BinaryIO

from entrowatch.formats.batch import Batch
from entrowatch.formats.errors import Unsupported
from entrowatch.formats.limits import Limits
from entrowatch.formats.tables.context import Context
from entrowatch.formats.tables.filetypes.byte_stream import open_stream
from entrowatch.formats.tables.filetypes.delimited import delimited_grid
from entrowatch.formats.tables.filetypes.encoding import decode
from entrowatch.formats.tables.filetypes.json_text import is_json, read_json
from entrowatch.formats.tables.filetypes.workbook import workbook_grid
from entrowatch.formats.tables.options import DEFAULT_SERIES, TableOptions
from entrowatch.formats.tables.to_batch import check_rows, read_grid

_ZIP_MAGIC = b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password; save it as xlsx or CSV",
    b"PAR1\x15": "a Parquet file; save it as CSV",
    b"%PDF-": "a PDF document; export the data as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz; unpack it, or use gzip",
    b"BZh91AY": "compressed with bzip2; unpack it, or use gzip",
    b"<!DOCTYPE html": "a web page, perhaps of an error or a login, and not a table",
    b"<!doctype html": "a web page, perhaps of an error or a login, and not a table",
}


def read_table(
    source: BinaryIO,
    options: TableOptions = TableOptions(),  # noqa: B008
    progress: Callable[[int], None] | None = None,
    limits: Limits | None = None,
    *,
    fallback_name: str = DEFAULT_SERIES,
) -> Batch:
    """Read a file, or raise an `InputError` that says what is wrong with it.

    `source` need not be seekable. `progress` is called with the total of bytes consumed so far.
    Rows that cannot be read are in the batch's `refusals`; repeated times stay in the batch.
    `fallback_name`, such as the file's, goes to a series that neither table nor options name.
    """
    context = Context(options, limits, fallback_name)
    head, pieces, known_lines = open_stream(source, progress, limits)
    for magic, what in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise Unsupported(f"this is {what}")
    if head.startswith(_ZIP_MAGIC):
        grid = workbook_grid(b"".join(pieces), context)
        return read_grid(grid, context)
    texts = decode(head, pieces, options.encoding, context.skipped)
    start = next(texts)
    if is_json(start):
        return read_json(start + "".join(texts), context)
    if limits:
        check_rows(limits, known_lines)
    return read_grid(delimited_grid(chain([start], texts), options), context)


def warm_up() -> None:
    """Compile the kernels, so that no request has to."""
    read_table(io.BytesIO(b"series,timestamp,value\na,2025-03-14,1.5\n"))
