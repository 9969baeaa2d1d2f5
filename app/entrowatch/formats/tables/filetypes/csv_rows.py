"""Splits a piece of CSV into the rows that Python's `csv` module gives, in the fastest way.

Spaces before a cell are skipped.
"""

import csv
import io
from array import array
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from entrowatch.formats.tables.cells import TEXT, Cells, Integers
from entrowatch.formats.tables.grid import Block

MAX_LINE_LENGTH = 2**22

# Arrow's reader spends some time and memory on every column of every piece.
_MOST_COLUMNS = 1000
_SPACE, _LINE_FEED = b" \n"

# The limit is the whole process's. By default it would refuse lines that we allow.
csv.field_size_limit(max(csv.field_size_limit(), 4 * MAX_LINE_LENGTH))


def split_rows(text: bytes, delimiter: str, first_line: int) -> tuple[Block, bytes, int]:
    """The complete rows of UTF-8 text that ends in a line feed and has no carriage return.

    Also gives the text and the line of the next row, which has begun if a quoted cell is open.
    """
    split = _split_regular if b'"' in text else _split_unquoted
    block = split(text, delimiter, first_line)
    if block is None:
        return _split_any(text, delimiter, first_line)
    return block, b"", first_line + len(block)


def _split_unquoted(text: bytes, delimiter: str, first_line: int) -> Block:
    """Without quotes there is nothing to parse: the separators are found by a search."""
    data = np.frombuffer(text, np.uint8)
    stops = np.flatnonzero((data == ord(delimiter)) | (data == _LINE_FEED))
    # Each separator is a cell as well, which the rows step over. So no text is copied.
    offsets = np.zeros(2 * len(stops) + 1, np.int64)
    offsets[1::2], offsets[2::2] = stops, stops + 1
    cells = Cells(data, offsets)
    widths = np.diff(np.flatnonzero(data.take(stops) == _LINE_FEED), prepend=-1)
    if b" " in text and _is_padded(cells):
        cells = _unpadded(cells)
    return Block.of_rows(cells, widths, _lines(first_line, len(widths)), stride=2)


def _split_regular(text: bytes, delimiter: str, first_line: int) -> Block | None:
    """With Arrow's CSV reader, if each line is empty or a row of the same width.

    That reader takes no other widths, and counts rows but not lines.
    """
    first_row = io.BytesIO(text.lstrip(b"\n")).readline().decode()
    if first_row.count(delimiter) >= _MOST_COLUMNS:
        return None
    width = len(next(csv.reader([first_row], delimiter=delimiter)))
    if (cells := _read_columns(text, delimiter, width)) is None:
        return None
    rows, is_line_end = len(cells) // width, np.frombuffer(text, np.uint8) == _LINE_FEED
    is_filled = np.ones(np.count_nonzero(is_line_end), bool)
    if len(is_filled) != rows:
        is_filled = np.diff(np.flatnonzero(is_line_end), prepend=-1) > 1
    if np.count_nonzero(is_filled) != rows or cells[len(cells) - 1].endswith("\n"):
        return None  # A quoted cell goes on in the next line.
    if _is_padded(cells):
        if b' "' in text or b'" ' in text:
            return None  # A space may hide a quote from Arrow, or be quoted itself.
        cells = _unpadded(cells)
    return Block.of_columns(cells, is_filled, _lines(first_line, len(is_filled)))


def _read_columns(text: bytes, delimiter: str, width: int) -> Cells | None:
    """The cells, one column after another."""
    if b"\0" in text:
        return None  # Arrow's search for quotes and delimiters may stop at this byte.
    # A thread of Arrow's lets go of the buffer. If that were Python's, it could abort an exit.
    buffer = pa.allocate_buffer(len(text))
    memoryview(buffer).cast("B")[:] = text
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            buffer,
            pyarrow.csv.ReadOptions(use_threads=False, block_size=len(text), column_names=names),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(names, TEXT)),
        )
    except pa.ArrowInvalid:
        return None
    return Cells.from_arrow(pa.concat_arrays([c for column in table for c in column.chunks]))


def _split_any(text: bytes, delimiter: str, first_line: int) -> tuple[Block, bytes, int]:
    """With the `csv` module, which is several times slower."""
    source = chain(io.StringIO(text.decode(), newline="\n"), ["\n"])
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    cells: list[str] = []
    widths, lines_read = array("q"), array("q", [0])
    for row in reader:
        cells += row
        widths.append(len(row))
        lines_read.append(reader.line_num)
    # The last row is the empty line that we added, unless an open quote has swallowed that.
    del cells[len(cells) - widths.pop() :]
    done = lines_read[-2]
    block = Block.of_rows(Cells.of(cells), np.array(widths), np.array(lines_read[:-2]) + first_line)
    return block, text.split(b"\n", done)[-1] if row else b"", first_line + done


def _lines(first: int, count: int) -> Integers:
    return np.arange(first, first + count)


def _is_padded(cells: Cells) -> bool:
    return _SPACE in cells.bytes_at(cells.offsets[:-1])


def _unpadded(cells: Cells) -> Cells:
    return Cells.from_arrow(pc.ascii_ltrim(cells.to_arrow(), " "))
