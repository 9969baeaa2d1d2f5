"""Moves the bin edges of a large window by looking only at the values near each edge.

The value axis is cut into cells that hold a few values each. A cell is one word: how many values
it holds, and the ring slot of the newest. Each slot links to the one before it in its cell. Values
leave in the order they came, so leaving only lowers the count and nothing is ever unlinked. Cell
numbers wrap around, so a drifting window needs no rebuilding while its width stays much the same.

The cells only say where to look. Values that share a cell with an edge are compared with it, so
the size of the cells, which depends on the past, cannot show in the counts.
"""

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.entropy.bins import binning_of, edge, is_regular
from entrowatch.detection.entropy.state import (
    CELL_SCALE,
    COUNTS,
    HIGH,
    LOW,
    SLOT,
    Floats,
    Integers,
    Layout,
)

_SLOT_BITS = 16
_ONE_VALUE = 1 << _SLOT_BITS
_SLOT_MASK = _ONE_VALUE - 1
_FARTHEST_CELL = 2.0**62

# The share of the cells that the range covers: when they are built, and before they are rebuilt.
_FRESH_COVER, _LEAST_COVER, _GREATEST_COVER = 0.6, 0.25, 0.99
# When the range moves by more than this share of itself, a recount is quicker.
_GREATEST_SHIFT = 1 / 8
# Following a link costs about as much as recounting this many values.
_LINK_COST = 4


@inlined
def replace_in_cells(
    state: Floats, whole: Integers, layout: Layout, slot: int, leaving: float
) -> None:
    """Note that `slot` has been overwritten, if the cells are in use."""
    if state[CELL_SCALE] > 0:
        whole[_word_of(layout, _cell_of(state, leaving))] -= _ONE_VALUE
        _link(state, whole, layout, slot)


@kernel
def shift_edges(state: Floats, whole: Integers, layout: Layout, low: float, high: float) -> bool:
    """Carry the counts from the stored range to a new one. If false, they need a recount."""
    old_low, old_high = state[LOW], state[HIGH]
    if max(abs(low - old_low), abs(high - old_high)) > (high - low) * _GREATEST_SHIFT:
        return False
    if not (is_regular(low, high) and is_regular(old_low, old_high)):
        return False
    # Both ranges must fit in one turn of the cell numbers, or distant values would be counted.
    spanning = (layout.end - layout.cells) / (max(high, old_high) - min(low, old_low))
    if not spanning * _LEAST_COVER < state[CELL_SCALE] < spanning * _GREATEST_COVER:
        if spanning == 0:
            return False
        _build_cells(state, whole, layout, spanning * _FRESH_COVER)

    old, new = binning_of(old_low, old_high, layout.bins), binning_of(low, high, layout.bins)
    allowance = layout.window // _LINK_COST
    for index in range(1, layout.bins):
        source, target = edge(old, index), edge(new, index)
        start, stop = min(source, target), max(source, target)
        first, last = _cell_of(state, start), _cell_of(state, stop)
        allowance -= _size(whole, layout, first) + _size(whole, layout, last) + (last - first) // 4
        if allowance < 0:
            return False
        passed = _count_in_cell(state, whole, layout, first, start, stop)
        if last > first:
            passed += _count_in_cell(state, whole, layout, last, start, stop)
            for cell in range(first + 1, last):
                passed += _size(whole, layout, cell)
        gain = passed if target > source else -passed
        whole[COUNTS + index - 1] += gain
        whole[COUNTS + index] -= gain
    return True


@kernel
def _build_cells(state: Floats, whole: Integers, layout: Layout, scale: float) -> None:
    state[CELL_SCALE] = scale
    for word in range(layout.cells, layout.end):
        whole[word] = 0
    for age in range(layout.window):
        slot = whole[SLOT] + age
        _link(state, whole, layout, slot if slot < layout.window else slot - layout.window)


@inlined
def _link(state: Floats, whole: Integers, layout: Layout, slot: int) -> None:
    word = _word_of(layout, _cell_of(state, state[layout.ring + slot]))
    newest = whole[word] & _SLOT_MASK
    whole[layout.links + slot] = newest
    whole[word] += _ONE_VALUE + slot - newest


@inlined
def _count_in_cell(
    state: Floats, whole: Integers, layout: Layout, cell: int, start: float, stop: float
) -> int:
    """How many of a cell's values lie in [start, stop)."""
    slot, found = whole[_word_of(layout, cell)] & _SLOT_MASK, 0
    for _ in range(_size(whole, layout, cell)):
        value = state[layout.ring + slot]
        found += (start <= value) & (value < stop)
        slot = whole[layout.links + slot]
    return found


@inlined
def _size(whole: Integers, layout: Layout, cell: int) -> int:
    size: int = whole[_word_of(layout, cell)] >> _SLOT_BITS
    return size


@inlined
def _cell_of(state: Floats, value: float) -> int:
    return int(min(max(value * state[CELL_SCALE], -_FARTHEST_CELL), _FARTHEST_CELL))


@inlined
def _word_of(layout: Layout, cell: int) -> int:
    return layout.cells + (cell & (layout.end - layout.cells - 1))
