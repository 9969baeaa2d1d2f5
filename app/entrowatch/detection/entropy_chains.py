"""Moves the bin edges of a large window by visiting only the values that an edge passes.

The value axis is cut into cells that hold a few values each. A cell's head is the serial number
of its newest value, and each value links to the one before it in that cell. Nothing is ever
unlinked: a chain ends at the first serial number that has left the window. Cell numbers wrap
around, so a drifting window needs no rebuilding until its width has halved or doubled.

The chains only say where to look. Every value found is compared with the true edges, so their
history cannot show in the counts.
"""

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.entropy_bins import binning_of, edge, is_regular
from entrowatch.detection.entropy_state import (
    CELL_SCALE,
    CHAINED,
    COUNTS,
    HIGH,
    LOW,
    SEEN,
    SLOT,
    Floats,
    Integers,
    Layout,
)

# Following a link costs about as much as recounting this many values.
_LINK_COST = 4
# When the range moves by more than this share of itself, a recount is quicker.
_GREATEST_SHIFT = 1 / 32
_NO_VALUE = -1


@kernel
def shift_edges(state: Floats, whole: Integers, layout: Layout, low: float, high: float) -> bool:
    """Carry the counts from the stored range to a new one. If false, they need a recount."""
    old_low, old_high = state[LOW], state[HIGH]
    shift = max(abs(low - old_low), abs(high - old_high))
    if shift > (high - low) * _GREATEST_SHIFT:
        return False
    if not (is_regular(low, high) and is_regular(old_low, old_high)):
        return False
    _fit_cells(state, whole, layout, high - low)
    _link_new_values(state, whole, layout)

    old, new = binning_of(old_low, old_high, layout.bins), binning_of(low, high, layout.bins)
    allowance = layout.window // _LINK_COST
    for index in range(1, layout.bins):
        source, target = edge(old, index), edge(new, index)
        start, stop = min(source, target), max(source, target)
        passed, allowance = _count_between(state, whole, layout, start, stop, allowance)
        if allowance < 0:
            return False
        gain = passed if target > source else -passed
        whole[COUNTS + index - 1] += gain
        whole[COUNTS + index] -= gain
    return True


@inlined
def _fit_cells(state: Floats, whole: Integers, layout: Layout, width: float) -> None:
    """Start afresh if the cells have become much too wide or too narrow for the range."""
    scale = (layout.end - layout.heads) / width
    if not scale / 2 <= state[CELL_SCALE] <= scale * 2:
        state[CELL_SCALE] = scale
        whole[CHAINED] = 0
        for head in range(layout.heads, layout.end):
            whole[head] = _NO_VALUE


@inlined
def _link_new_values(state: Floats, whole: Integers, layout: Layout) -> None:
    seen, scale = whole[SEEN], state[CELL_SCALE]
    for serial in range(max(whole[CHAINED], seen - layout.window), seen):
        slot = _slot_of(whole, layout, serial)
        head = _head_of(layout, int(state[layout.ring + slot] * scale))
        whole[layout.links + slot] = whole[head]
        whole[head] = serial
    whole[CHAINED] = seen


@inlined
def _count_between(
    state: Floats, whole: Integers, layout: Layout, start: float, stop: float, allowance: int
) -> tuple[int, int]:
    """How many values lie in [start, stop), and how many more links may be followed."""
    oldest, scale = whole[SEEN] - layout.window, state[CELL_SCALE]
    found = 0
    for cell in range(int(start * scale), int(stop * scale) + 1):
        serial = whole[_head_of(layout, cell)]
        while serial >= oldest and allowance >= 0:
            slot = _slot_of(whole, layout, serial)
            value = state[layout.ring + slot]
            found += (start <= value) & (value < stop)
            serial = whole[layout.links + slot]
            allowance -= 1
    return found, allowance


@inlined
def _head_of(layout: Layout, cell: int) -> int:
    return layout.heads + (cell & (layout.end - layout.heads - 1))


@inlined
def _slot_of(whole: Integers, layout: Layout, serial: int) -> int:
    slot: int = whole[SLOT] - (whole[SEEN] - serial)
    return slot + layout.window if slot < 0 else slot
