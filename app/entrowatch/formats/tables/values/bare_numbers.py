"""Picks out the cells that are bare decimal numbers, and has Arrow read them.

Arrow gives the very bits that Python's `float` does. Any other spelling is left to `numbers`.
"""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from entrowatch.formats.tables.arrow import to_mask, to_numpy
from entrowatch.formats.tables.cells import Bytes, Cells, Mask

_BARE = r"^-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]{1,2})?$"
_LONGEST = 40
_SWAP_MARKS = bytes.maketrans(b",.", b".,")
_ZERO, _NINE, _MINUS, _POINT, _SPACE = b"09-. "


class BareNumbers:
    def __init__(self, cells: Cells, mark: str) -> None:
        if mark == ",":
            cells = cells.translated(_SWAP_MARKS)
        if _SPACE in cells.last_bytes():
            cells = Cells.from_arrow(pc.ascii_rtrim(cells.to_arrow(), " "))
        self._cells = cells
        self.is_empty: Mask = cells.lengths == 0
        self.is_bare, self.values = _read(cells)
        """The other cells' values are NaN."""

    def with_mark(self) -> Mask:
        places = to_numpy(pc.find_substring(self._cells.to_arrow(), "."), np.int64)
        return self.is_bare & (places >= 0)

    def like_thousands(self) -> Mask:
        return self.is_bare & is_like_thousands(self._cells)


def is_like_thousands(numbers: Cells) -> Mask:
    """Which are such as 1.234, whose point may separate thousands."""
    starts, stops = numbers.offsets[:-1], numbers.offsets[1:]
    found: Mask = numbers.bytes_at(stops - 4) == _POINT
    if found.any():
        firsts = starts + (numbers.bytes_at(starts) == _MINUS)
        found &= (stops - firsts >= 5) & (stops - firsts <= 7) & (numbers.bytes_at(firsts) != _ZERO)
        found &= _is_digit(numbers.bytes_at(stops - 2))  # Not an exponent.
    return found


def _read(cells: Cells) -> tuple[Mask, NDArray[np.float64]]:
    """Arrow takes all cells or none, and also such as inf, +5, .5 and 5.e3, which are not bare.

    Matching a cell takes four times as long as reading it. So it is first tried without.
    """
    starts, lengths = cells.offsets[:-1], cells.lengths
    leading = cells.bytes_at(starts)
    if _MINUS in leading:
        leading = cells.bytes_at(starts + (leading == _MINUS))
    is_bare = _is_digit(leading) & _is_digit(cells.last_bytes())
    is_bare &= (lengths > 0) & (lengths <= _LONGEST)
    if not ((cells.data[:-1] == _POINT) & (cells.data[1:] > _NINE)).any():
        with suppress(pa.ArrowInvalid):
            return is_bare, _floats(cells, is_bare)
    is_bare &= to_mask(pc.match_substring_regex(cells.to_arrow(), _BARE))
    return is_bare, _floats(cells, is_bare)


def _floats(cells: Cells, which: Mask) -> NDArray[np.float64]:
    values = to_numpy(cells.to_arrow(which).cast(pa.float64()), np.float64).copy()
    values[~which] = np.nan
    return values


def _is_digit(data: Bytes) -> Mask:
    return data - np.uint8(_ZERO) < 10
