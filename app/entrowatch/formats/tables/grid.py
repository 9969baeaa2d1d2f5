"""Rows of text cells: what every kind of file becomes before its columns get a meaning."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from entrowatch.formats.errors import TooLarge
from entrowatch.formats.tables.cells import Cells, Integers

MAX_COLUMNS = 100_000

_BLOCK_CHARACTERS = 2**20


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Block:
    """Consecutive rows, which may differ in width."""

    def __init__(self, cells: Cells, firsts: Integers, lines: Integers) -> None:
        """`firsts` has the first cell of each row, and then the end of the last row."""
        self._cells = cells
        self._firsts = firsts
        self.lines = lines
        self.widths = np.diff(firsts)
        self._widest = int(self.widths.max(initial=0))
        if self._widest > MAX_COLUMNS:
            raise TooLarge(f"a table may have {MAX_COLUMNS:,} columns")

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Block":
        cells = Cells.of([cell for row in rows for cell in row.cells or [""]])
        firsts = np.cumsum([0, *(len(row.cells) or 1 for row in rows)])
        return cls(cells, firsts, np.array([row.line for row in rows]))

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def size(self) -> int:
        return int(self._firsts[-1] - self._firsts[0])

    @property
    def bytes(self) -> int:
        return len(self._cells.data)

    def row(self, index: int) -> Row:
        cells = self._cells.texts(slice(self._firsts[index], self._firsts[index + 1]))
        return Row(int(self.lines[index]), cells)

    def part(self, start: int, stop: int) -> "Block":
        return Block(self._cells, self._firsts[start : stop + 1], self.lines[start:stop])

    def rows_with_content(self) -> Integers:
        lengths = (self._cells.stops - self._cells.starts)[: self._firsts[-1]]
        return np.flatnonzero(np.add.reduceat(lengths, self._firsts[:-1]))

    def take(self, *columns: int) -> Cells:
        """The cells of these columns, row by row. Short rows have empty cells."""
        is_even = self.size == len(self) * self._widest
        if is_even and len(columns) == 1 and columns[0] < self._widest:
            first, end = self._firsts[0] + columns[0], self._firsts[-1]
            return self._cells.select(slice(first, end, self._widest))
        wanted = np.array(columns)
        absent = wanted >= self.widths[:, None]
        places = self._firsts[:-1, None] + np.where(absent, 0, wanted)
        return self._cells.select(places.ravel()).emptied(absent.ravel())


@dataclass(frozen=True, slots=True)
class Grid:
    blocks: Iterator[Block]
    place: str = "line"
    """What a message calls a row."""
    delimiter: str | None = None
    headings: list[str] | None = None
    """Given where the format has them apart from the rows."""


def in_blocks(rows: Iterable[Row]) -> Iterator[Block]:
    pending: list[Row] = []
    size = 0
    for row in rows:
        pending.append(row)
        size += sum(map(len, row.cells)) + 8 * len(row.cells) + 8
        if size >= _BLOCK_CHARACTERS:
            yield Block.of(pending)
            pending, size = [], 0
    if pending:
        yield Block.of(pending)
