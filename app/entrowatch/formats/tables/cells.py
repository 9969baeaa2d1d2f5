"""Cells as spans of one buffer of UTF-8, so that kernels read them and no strings are made."""

import secrets
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import inlined, kernel

Bytes = NDArray[np.uint8]
Integers = NDArray[np.int64]

_ZERO, _NINE = b"09"
# Unknown to the sender, who could otherwise choose cells that all share one slot.
_HASH_FACTOR = np.uint64(secrets.randbits(64) | 1)


class Groups(NamedTuple):
    of_cell: Integers
    """Groups are numbered in the order of their first appearance."""
    firsts: Integers
    """The first cell of each group."""


class Cells:
    def __init__(self, buffer: bytes, starts: Integers, stops: Integers) -> None:
        self._buffer = buffer
        self.data = np.frombuffer(buffer, np.uint8)
        self.starts = starts
        self.stops = stops

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Cells":
        encoded = [text.encode(errors="surrogatepass") for text in texts]
        lengths = np.fromiter(map(len, encoded), np.int64, len(encoded))
        stops = np.cumsum(lengths)
        return cls(b"".join(encoded), stops - lengths, stops)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, at: int | np.integer) -> str:
        return self._buffer[self.starts[at] : self.stops[at]].decode("utf-8", "surrogatepass")

    def texts(self, which: Integers | slice = slice(None)) -> list[str]:
        spans = zip(self.starts[which].tolist(), self.stops[which].tolist(), strict=True)
        return [self._buffer[start:stop].decode("utf-8", "surrogatepass") for start, stop in spans]

    def encoded(self, which: Integers) -> list[bytes]:
        spans = map(slice, self.starts[which].tolist(), self.stops[which].tolist())
        return list(map(self._buffer.__getitem__, spans))

    def select(self, which: Integers | slice) -> "Cells":
        starts, stops = self.starts[which], self.stops[which]
        return Cells(self._buffer, np.ascontiguousarray(starts), np.ascontiguousarray(stops))

    def emptied(self, which: NDArray[np.bool_]) -> "Cells":
        return Cells(self._buffer, self.starts, np.where(which, self.starts, self.stops))

    def groups(self, *, digits_alike: bool = False) -> Groups:
        """Equal cells, or with `digits_alike` those that differ in nothing but their digits."""
        folded = np.arange(256, dtype=np.uint8)
        if digits_alike:
            folded[_ZERO : _NINE + 1] = _ZERO
        return Groups(*_group(self.data, self.starts, self.stops, folded, _HASH_FACTOR))

    def digits(self, start: int, stop: int) -> Integers:
        """The number in these bytes of each cell. The caller knows that they are digits."""
        return _digits(self.data, self.starts, start, stop)


@kernel
def _digits(data: Bytes, starts: Integers, start: int, stop: int) -> Integers:
    numbers = np.empty(len(starts), np.int64)
    for cell in range(len(starts)):
        number = 0
        for at in range(starts[cell] + start, starts[cell] + stop):
            number = number * 10 + (data[np.uint64(at)] - _ZERO)
        numbers[cell] = number
    return numbers


@kernel
def _group(
    data: Bytes, starts: Integers, stops: Integers, folded: Bytes, factor: np.uint64
) -> tuple[Integers, Integers]:
    bits = 1
    while 1 << bits < 2 * len(starts):
        bits += 1
    slots = np.zeros(1 << bits, np.int32)  # A group's number plus one, or 0 while free.
    of_cell, firsts = np.empty(len(starts), np.int64), np.empty(len(starts), np.int64)
    groups = 0
    for cell in range(len(starts)):
        if cell and _are_equal(data, starts, stops, folded, cell, cell - 1):
            of_cell[cell] = of_cell[cell - 1]
            continue
        slot = np.int64(
            _hash(data, starts[cell], stops[cell], folded, factor) >> np.uint64(64 - bits)
        )
        while slots[slot] and not _are_equal(
            data, starts, stops, folded, cell, firsts[slots[slot] - 1]
        ):
            slot = (slot + 1) & (len(slots) - 1)
        if not slots[slot]:
            firsts[groups] = cell
            groups += 1
            slots[slot] = groups
        of_cell[cell] = slots[slot] - 1
    return of_cell, firsts[:groups]


@inlined
def _hash(data: Bytes, start: int, stop: int, folded: Bytes, factor: np.uint64) -> np.uint64:
    mixed = factor
    for at in range(start, stop):
        mixed = (mixed ^ (mixed >> np.uint64(32)) ^ folded[data[np.uint64(at)]]) * factor
    return mixed


@inlined
def _are_equal(
    data: Bytes, starts: Integers, stops: Integers, folded: Bytes, one: int, other: int
) -> bool:
    length = stops[one] - starts[one]
    if length != stops[other] - starts[other]:
        return False
    difference = 0
    for at in range(length):
        mine, theirs = data[np.uint64(starts[one] + at)], data[np.uint64(starts[other] + at)]
        difference |= folded[mine] ^ folded[theirs]
    return difference == 0
