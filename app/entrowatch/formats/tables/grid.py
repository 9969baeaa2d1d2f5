"""Rows of text cells: what every kind of file becomes before its columns get a meaning."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from entrowatch.formats.errors import TooLarge

MAX_COLUMNS = 100_000

_BLOCK_CELLS = 100_000


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Block:
    """Consecutive rows as one flat list of cells, so that a column is a slice of it."""

    def __init__(
        self, cells: list[str], widths: NDArray[np.int64], lines: NDArray[np.int64]
    ) -> None:
        self.cells = cells
        self.widths = widths
        self.lines = lines
        self._starts = np.concatenate([[0], np.cumsum(widths)])
        self._widest = int(widths.max(initial=0))
        self._is_even = len(cells) == len(widths) * self._widest
        if self._widest > MAX_COLUMNS:
            raise TooLarge(f"a table may have {MAX_COLUMNS:,} columns")

    @classmethod
    def of(cls, rows: Sequence[list[str]], lines: Iterable[int]) -> "Block":
        widths = np.fromiter(map(len, rows), np.int64, len(rows))
        return cls(list(chain.from_iterable(rows)), widths, np.fromiter(lines, np.int64))

    def __len__(self) -> int:
        return len(self.widths)

    def row(self, index: int) -> Row:
        return Row(
            int(self.lines[index]), self.cells[self._starts[index] : self._starts[index + 1]]
        )

    def part(self, start: int, stop: int) -> "Block":
        stop = min(stop, len(self))
        if (start, stop) == (0, len(self)):
            return self
        cells = self.cells[self._starts[start] : self._starts[stop]]
        return Block(cells, self.widths[start:stop], self.lines[start:stop])

    def take(self, *columns: int) -> list[str]:
        """The cells of these columns, row by row. Short rows have empty cells."""
        if self._is_even and len(columns) == 1 and columns[0] < self._widest:
            return self.cells[columns[0] :: self._widest]
        wanted = np.array(columns)
        places = np.where(wanted < self.widths[:, None], self._starts[:-1, None] + wanted, -1)
        taken: list[str] = np.array([*self.cells, ""], object)[places.ravel()].tolist()
        return taken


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
        size += len(row.cells) + 1
        if size >= _BLOCK_CELLS:
            yield _block(pending)
            pending, size = [], 0
    if pending:
        yield _block(pending)


def _block(rows: list[Row]) -> Block:
    return Block.of([row.cells for row in rows], (row.line for row in rows))
