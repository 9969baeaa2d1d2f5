"""CSV and its relatives, split into cells a piece at a time."""

import csv
import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from entrowatch.formats.errors import InputError, TooLarge
from entrowatch.formats.tables.delimiters import choose_delimiter
from entrowatch.formats.tables.grid import Block, Grid
from entrowatch.formats.tables.options import TableOptions

MAX_LINE_LENGTH = 2**22

_EXCEL_DECLARATION = re.compile(r'"?sep=([,;|\t:^~ ])"?[,;]*(?=\n)', re.IGNORECASE)
_SPACES = re.compile(r"[ \t]+")
_PADDING = re.compile(r"^(?:# | )| $", re.MULTILINE)
_UNQUOTED_NAME = re.compile(r'(?:^|(?<=,))[\w.:]*\{\w+="[^"\n]*"(?:, ?\w+="[^"\n]*")+\}', re.M)


def delimited_grid(texts: Iterator[str], options: TableOptions) -> Grid:
    pieces = _whole_lines(texts)
    first = next(pieces, "\n")
    declared = _EXCEL_DECLARATION.match(first)
    if declared:
        first = first[declared.end() :]
    delimiter = choose_delimiter(first, options, declared[1] if declared else None)
    return Grid(_blocks(chain([first], pieces), delimiter), delimiter=delimiter)


def _whole_lines(texts: Iterator[str]) -> Iterator[str]:
    rest = ""
    for text in texts:
        lines, line_end, rest = (rest + text).rpartition("\n")
        if len(rest) > MAX_LINE_LENGTH:
            raise TooLarge(f"a line may have {MAX_LINE_LENGTH:,} characters")
        if line_end:
            yield lines + line_end
    if rest:
        yield rest + "\n"


def _blocks(pieces: Iterator[str], delimiter: str) -> Iterator[Block]:
    line, unfinished = 1, ""
    for piece in pieces:
        text = unfinished + piece
        if delimiter == " ":
            text = _PADDING.sub("", _SPACES.sub(" ", text))
        if '"' in text:
            block, unfinished = _split_quoted(text, delimiter, line)
        else:
            block = _split_plain(text, delimiter, line)
        line += text.count("\n") - unfinished.count("\n")
        yield block
    if unfinished:
        raise _unclosed(line)


def _split_plain(text: str, delimiter: str, first_line: int) -> Block:
    data = np.frombuffer(text.encode(errors="replace"), np.uint8)
    separators = data[(data == ord(delimiter)) | (data == ord("\n"))]
    widths = np.diff(np.flatnonzero(separators == ord("\n")), prepend=-1)
    cells = text.replace("\n", delimiter).split(delimiter)
    cells.pop()
    return Block(cells, widths, first_line + np.arange(len(widths)))


def _split_quoted(text: str, delimiter: str, first_line: int) -> tuple[Block, str]:
    """The complete rows, and the text of a last one whose quoted cell goes on."""
    if delimiter == "," and "{" in text:
        # Scripts print cpu{host="a",zone="b"} without the quotes that its comma calls for.
        text = _UNQUOTED_NAME.sub(lambda name: '"' + name[0].replace('"', '""') + '"', text)
    # The empty line after the last line end becomes a row of its own, unless a quote is open.
    lines = [line + "\n" for line in text.split("\n")]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows, starts = [], [0]
    try:
        for row in reader:
            rows.append(row)
            starts.append(reader.line_num)
    except csv.Error:
        raise _unclosed(first_line + starts[-1]) from None
    unfinished = "".join(lines[starts[-2] : -1])
    if len(unfinished) > MAX_LINE_LENGTH:
        raise _unclosed(first_line + starts[-2])
    return Block.of(rows[:-1], (first_line + start for start in starts[:-2])), unfinished


def _unclosed(line: int) -> InputError:
    return InputError("a quote opens here and is not closed, or a cell is too long", f"line {line}")
