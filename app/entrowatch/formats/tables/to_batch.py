"""From a grid of cells to a batch: find the header and the layout, then collect the body."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain

from entrowatch.formats.batch import Batch
from entrowatch.formats.builder import too_many_points
from entrowatch.formats.errors import InputError
from entrowatch.formats.limits import Limits
from entrowatch.formats.tables.collector import Collector
from entrowatch.formats.tables.context import Context
from entrowatch.formats.tables.filetypes.byte_stream import too_many_bytes
from entrowatch.formats.tables.grid import Block, Grid
from entrowatch.formats.tables.layout.header import Header, filled_rows, find_header
from entrowatch.formats.tables.layout.roles import Layout, find_layout
from entrowatch.formats.tables.skipped import Skipped, shown

CELLS_A_POINT = 16
"""Empty and unread cells take time too, so an upload may have this many for each allowed point."""

_TEXT_GROWTH = 4
_CELLS_AT_ONCE = 200_000
_ADVICE = {
    "bad_time": "see --time-column, which may be none",
    "bad_value": "see --value-column and --decimal",
    "bad_row": "see --delimiter",
    "bad_name": "see --series-column and --label-columns",
}


def read_grid(grid: Grid, context: Context) -> Batch:
    limits, skipped = context.limits, context.skipped
    blocks: Iterator[Block] = filter(len, _within(grid.blocks, limits) if limits else grid.blocks)
    first = _first_filled(blocks, "the file is empty")
    header = Header(grid.headings, 0, []) if grid.headings else find_header(first)
    blocks = chain([first.part(header.first_data, len(first))], blocks)
    start = _first_filled(blocks, "the table has a header but no rows")
    layout = find_layout(header.headings, start, context.options)
    _report_unread(header, layout, skipped)
    collector = Collector(grid, layout, start, context)
    _collect(chain([start], blocks), collector, len(layout.values), context)
    batch = collector.finish()
    batch.refusals = skipped.refusals(grid.place)
    # With most of it unreadable, the table was misunderstood, and the rest is not to be trusted.
    if skipped.points > len(batch):
        worst = batch.refusals[0]
        raise InputError(
            f"most of the table cannot be read: {worst.message}; {_ADVICE[worst.reason]}"
        )
    if not len(batch):
        raise InputError("the table holds no values")
    return batch


def _collect(blocks: Iterator[Block], collector: Collector, width: int, context: Context) -> None:
    """A second thread takes in each block while this one reads and splits the next."""
    step, cells = max(1, _CELLS_AT_ONCE // width), 0

    def take_in(block: Block) -> None:
        nonlocal cells
        for at in range(0, len(block), step):
            part = block.part(at, at + step)
            collector.add(part)
            cells += len(part) * width
            if context.limits:
                _check(context.limits, collector.points + context.skipped.points, cells)

    take_in(next(blocks))  # Most files are this one block, and need no thread.
    pending: Future[None] | None = None
    with ThreadPoolExecutor(1) as helper:
        for block in blocks:
            if pending:
                pending.result()
            pending = helper.submit(take_in, block)
        if pending:
            pending.result()


def check_rows(limits: Limits, rows: int, cells: int = 0) -> None:
    # Room for titles, and for an empty line after every row.
    _check(limits, (rows - 1000) // 2, cells)


def _check(limits: Limits, points: int, cells: int) -> None:
    if points > limits.points or cells > max(CELLS_A_POINT * limits.points, _CELLS_AT_ONCE):
        raise too_many_points(limits)


def _within(blocks: Iterator[Block], limits: Limits) -> Iterator[Block]:
    rows = cells = size = 0
    for block in blocks:
        rows, cells, size = rows + len(block), cells + block.size, size + block.bytes
        check_rows(limits, rows, cells)
        # JSON and xlsx can state a long text once and use it in every row.
        if size > _TEXT_GROWTH * limits.decompressed_bytes:
            raise too_many_bytes(limits.decompressed_bytes)
        yield block


def _first_filled(blocks: Iterator[Block], otherwise: str) -> Block:
    for block in blocks:
        if any(filled_rows(block)):
            return block
    raise InputError(otherwise)


def _report_unread(header: Header, layout: Layout, skipped: Skipped) -> None:
    for row in header.data_above:
        skipped.add("bad_row", row.line, "the row stands above the header")
    if layout.ignored:
        titles = ", ".join(shown(layout.title(column)) for column in layout.ignored[:12])
        skipped.note(
            "unread_column",
            f"columns not read: {titles}; --value-column and --label-columns choose others",
        )
