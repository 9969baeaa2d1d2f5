"""A run of text cells in Arrow's layout, so that no Python string is made for each."""

import random
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from entrowatch.formats.tables.arrow import to_arrow, to_numpy, validity

Bytes = NDArray[np.uint8]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

TEXT = pa.large_string()

# Arrow's hash is the same everywhere, so a sender could choose cells that all share one slot.
# It is given their bytes in a secret alphabet instead.
_SECRET_ALPHABET = bytes(random.SystemRandom().sample(range(256), 256))


class Groups(NamedTuple):
    of_cell: Integers
    """Groups are numbered in the order of their first appearance."""
    firsts: Integers
    """The first cell of each group."""


class Cells:
    def __init__(self, data: Bytes, offsets: Integers) -> None:
        """Cell `i` is the UTF-8 from `offsets[i]` to `offsets[i + 1]`."""
        self.data = data[offsets[0] : offsets[-1]]
        self.offsets = offsets - offsets[0] if offsets[0] else offsets

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Cells":
        whole = "".join(texts)
        # JSON can hold half of a surrogate pair, which is refused once it proves to be in a name.
        parts = texts if whole.isascii() else (t.encode(errors="surrogatepass") for t in texts)
        lengths = np.fromiter(map(len, parts), np.int64, len(texts))
        return cls(np.frombuffer(whole.encode(errors="surrogatepass"), np.uint8), _offsets(lengths))

    @classmethod
    def from_arrow(cls, array: pa.Array) -> "Cells":
        """From an array of the type `TEXT` without nulls."""
        if not len(array):
            return cls.of([])
        _, offsets, data = array.buffers()
        ends = np.frombuffer(offsets, np.int64, array.offset + len(array) + 1)[array.offset :]
        return cls(np.frombuffer(data or b"", np.uint8), ends)

    def to_arrow(self, only: Mask | None = None) -> pa.Array:
        """With `only`, the other cells are null."""
        nulls = None if only is None else validity(only)
        buffers = [nulls, pa.py_buffer(self.offsets), pa.py_buffer(self.data)]
        return pa.Array.from_buffers(TEXT, len(self), buffers)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, at: int | np.integer) -> str:
        return str(
            self.data.data[self.offsets[at] : self.offsets[at + 1]], "utf-8", "surrogatepass"
        )

    @cached_property
    def lengths(self) -> Integers:
        return np.diff(self.offsets)

    def texts(self, which: Integers | slice = slice(None)) -> list[str]:
        return [str(cell, "utf-8", "surrogatepass") for cell in self._views(which)]

    def encoded(self, which: Integers) -> list[bytes]:
        cells: list[bytes] = self.select(which).to_arrow().view(pa.large_binary()).to_pylist()
        return cells

    def bytes_at(self, places: Integers) -> Bytes:
        """The bytes at these places in `data`. A place outside it gives an arbitrary one."""
        if not len(self.data):
            return np.zeros(len(places), np.uint8)
        return self.data.take(places, mode="clip")

    def last_bytes(self) -> Bytes:
        return self.bytes_at(self.offsets[1:] - 1)

    def between(self, start: int, stop: int) -> "Cells":
        return Cells(self.data, self.offsets[start : stop + 1])

    def select(self, which: Integers) -> "Cells":
        return Cells.from_arrow(self.to_arrow().take(to_arrow(which)))

    def spread(self, places: Mask) -> "Cells":
        """These cells where the mask is true, and empty ones between them."""
        lengths = np.zeros(len(places), np.int64)
        lengths[places] = self.lengths
        return Cells(self.data, _offsets(lengths))

    def emptied(self, which: Mask) -> "Cells":
        return self.select(np.flatnonzero(~which)).spread(~which)

    def stripped(self) -> "Cells":
        """As by `str.strip`, which is only called if a cell may need it."""
        ends = np.concatenate([self.bytes_at(self.offsets[:-1]), self.last_bytes()])
        if ((ends > ord(" ")) & (ends < 128)).all():
            return self
        return Cells.of([text.strip() for text in self.texts()])

    def followed_by(self, suffix: "str | Cells") -> "Cells":
        """Each cell joined to a text, or to its own cell of `suffix`."""
        ends = Cells.of([suffix]).to_arrow()[0] if isinstance(suffix, str) else suffix.to_arrow()
        nothing = Cells.of([""]).to_arrow()[0]
        return Cells.from_arrow(pc.binary_join_element_wise(self.to_arrow(), ends, nothing))

    def translated(self, table: bytes) -> "Cells":
        return Cells(np.frombuffer(self.data.tobytes().translate(table), np.uint8), self.offsets)

    def groups(self, *, digits_alike: bool = False) -> Groups:
        """Equal cells, or with `digits_alike` those that differ in nothing but their digits."""
        cells = self._with_zeros_for_digits() if digits_alike else self
        if cells._are_equal():
            return Groups(np.zeros(len(self), np.int64), np.arange(min(len(self), 1)))
        encoded = cells.translated(_SECRET_ALPHABET).to_arrow().dictionary_encode()
        of_cell = to_numpy(encoded.indices, np.int32).astype(np.int64)
        firsts = np.searchsorted(np.maximum.accumulate(of_cell), np.arange(len(encoded.dictionary)))
        return Groups(of_cell, firsts)

    def _with_zeros_for_digits(self) -> "Cells":
        digits = self.data - np.uint8(ord("0"))
        digits *= (digits < 10).view(np.uint8)
        return Cells(self.data - digits, self.offsets)

    def _are_equal(self) -> bool:
        """A shortcut for the usual column of times, all of one shape."""
        if len(self) < 2:
            return True
        length = int(self.offsets[1])
        return (
            len(self.data) == length * len(self)
            and np.array_equal(self.data[length:], self.data[: len(self.data) - length])
            and bool((self.lengths == length).all())
        )

    def _views(self, which: Integers | slice) -> Iterable[memoryview]:
        spans = map(slice, self.offsets[:-1][which].tolist(), self.offsets[1:][which].tolist())
        return map(self.data.data.__getitem__, spans)


def _offsets(lengths: Integers) -> Integers:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets
