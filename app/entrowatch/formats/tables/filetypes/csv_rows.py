"""Splits CSV into cells, compiled. It reads quotes as Python's `csv` module does."""

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.formats.tables.cells import Bytes, Cells, Integers
from entrowatch.formats.tables.grid import Block

_QUOTE, _SPACE, _LINE_FEED = b'" \n'


def split_rows(text: bytes, delimiter: str, first_line: int) -> tuple[Block, bytes, int]:
    """The complete rows of a text that ends in a line feed.

    Also gives the text and the line of the next row, which has begun if a quoted cell is open.
    """
    data = np.frombuffer(text, np.uint8).copy()
    most_rows = np.count_nonzero(data == _LINE_FEED)
    most_cells = most_rows + np.count_nonzero(data == ord(delimiter))
    starts, stops = np.empty((2, most_cells), np.int64)
    firsts, lines = np.zeros((2, most_rows + 1), np.int64)
    lines[0] = first_line
    rows, used = _split(data, ord(delimiter), starts, stops, firsts, lines)
    cells = Cells(data.tobytes() if b'"' in text else text, starts, stops)
    return Block(cells, firsts[: rows + 1], lines[:rows]), text[used:], int(lines[rows])


@kernel
def _split(
    data: Bytes,
    delimiter: int,
    starts: Integers,
    stops: Integers,
    firsts: Integers,
    lines: Integers,
) -> tuple[int, int]:
    """Fill in each cell's span, and each row's first cell and line. Gives rows and bytes done."""
    at = used = cells = rows = 0
    line = lines[0]
    while at < len(data):
        while data[at] == _SPACE:
            at += 1
        start = at
        if data[at] == _QUOTE:
            at, stop, line_feeds = _unquote(data, at, delimiter)
            if at == len(data):
                break
            line += line_feeds
        else:
            at = stop = _cell_end(data, at, delimiter)
        starts[cells], stops[cells] = start, stop
        cells += 1
        at += 1
        if data[at - 1] == _LINE_FEED:
            rows, line, used = rows + 1, line + 1, at
            firsts[rows], lines[rows] = cells, line
    return rows, used


@inlined
def _cell_end(data: Bytes, at: int, delimiter: int) -> int:
    # The line feed at the end of the data stops this loop.
    while data[np.uint64(at)] != delimiter and data[np.uint64(at)] != _LINE_FEED:
        at += 1
    return at


@inlined
def _unquote(data: Bytes, at: int, delimiter: int) -> tuple[int, int, int]:
    """Move a quoted cell's content to its start. Gives its end, the content's, and its lines."""
    stop, line_feeds = at, 0
    at += 1
    while at < len(data):
        if data[at] == _QUOTE:
            at += 1
            if data[at] != _QUOTE:
                break
        line_feeds += int(data[at] == _LINE_FEED)
        data[stop] = data[at]
        at, stop = at + 1, stop + 1
    while at < len(data) and data[at] != delimiter and data[at] != _LINE_FEED:
        data[stop] = data[at]
        at, stop = at + 1, stop + 1
    return at, stop, line_feeds
