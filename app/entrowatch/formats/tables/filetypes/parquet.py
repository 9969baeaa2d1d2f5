"""Parquet. Its typed columns become text that reads one way only, and are judged as any table's."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

from entrowatch.formats.batch import Batch
from entrowatch.formats.errors import InputError
from entrowatch.formats.limits import Limits
from entrowatch.formats.tables.arrow import to_arrow, to_mask, to_numpy
from entrowatch.formats.tables.cells import TEXT, Cells
from entrowatch.formats.tables.context import Context
from entrowatch.formats.tables.grid import Block, Grid
from entrowatch.formats.tables.isolation import read_isolated
from entrowatch.formats.tables.layout.contents import clean_text
from entrowatch.formats.tables.skipped import shown
from entrowatch.formats.tables.to_batch import read_grid
from entrowatch.formats.tables.upload_limits import check_rows, too_many_bytes
from entrowatch.formats.tables.values.numbers import decimal_mark, exact_cells

if TYPE_CHECKING:
    from pyarrow.parquet import ParquetFile

_ROWS_AT_ONCE = 50_000
_CELLS_AT_ONCE = 500_000
_PANDAS_INDEX = re.compile(r"__index_level_\d+__")
_IN_A_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def read_parquet(data: bytes, context: Context) -> Batch:
    # A page may hold gigabytes more than the file's footer says, and pyarrow takes no limit.
    return read_isolated(_read, data, context) if context.limits else _read(data, context)


def _read(data: bytes, context: Context) -> Batch:
    from pyarrow.parquet import ParquetFile  # Slow to import, and rarely needed.

    mark = decimal_mark(context.options.decimal)
    with _damage_reported():
        file = ParquetFile(
            pa.BufferReader(data),
            pre_buffer=False,
            page_checksum_verification=True,
            arrow_extensions_enabled=False,
        )
        if context.limits:
            _check_footer(file, context.limits)
        fields = list(_leaves(list(file.schema_arrow)))
    if unread := [field.name for field in fields if not _is_plain(field.type)]:
        titles = ", ".join(map(shown, unread[:12]))
        context.skipped.note("unread_column", f"columns of lists, maps or ids not read: {titles}")
    read = [at for at, field in enumerate(fields) if _is_plain(field.type)]
    if not read:
        raise InputError("the file has no column of numbers, times or text, only lists or the like")
    # pandas puts an unnamed index last. In its CSV that comes first, without a heading.
    index = [at for at in read if _PANDAS_INDEX.fullmatch(fields[at].name)]
    others = [at for at in read if at not in index]
    headings = [""] * len(index) + [clean_text(fields[at].name) for at in others]
    blocks = _blocks(file, index + others, mark)
    return read_grid(Grid(blocks, "row", headings=headings), context)


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, UnicodeError) as error:
        cause = f"the Parquet file is damaged, cut short or encrypted: {shown(str(error))}"
        raise InputError(cause) from None


def _check_footer(file: "ParquetFile", limits: Limits) -> None:
    footer = file.metadata
    check_rows(limits, footer.num_rows, footer.num_rows * footer.num_columns)
    size = sum(footer.row_group(at).total_byte_size for at in range(footer.num_row_groups))
    if size > limits.decompressed_bytes:
        raise too_many_bytes(limits.decompressed_bytes)


def _leaves(fields: list[pa.Field]) -> Iterator[pa.Field]:
    """A struct's members are columns, with names such as `cpu.user`."""
    for field in fields:
        yield from _leaves(field.flatten()) if types.is_struct(field.type) else [field]


def _leaf_arrays(arrays: list[pa.Array]) -> Iterator[pa.Array]:
    for array in arrays:
        yield from _leaf_arrays(array.flatten()) if types.is_struct(array.type) else [array]


def _is_plain(kind: pa.DataType) -> bool:
    if types.is_dictionary(kind):
        return _is_plain(kind.value_type)
    if isinstance(kind, pa.BaseExtensionType):
        return False
    return types.is_decimal(kind) or not (types.is_nested(kind) or types.is_fixed_size_binary(kind))


def _blocks(file: "ParquetFile", columns: list[int], mark: str | None) -> Iterator[Block]:
    rows, done = max(1, min(_ROWS_AT_ONCE, _CELLS_AT_ONCE // len(columns))), 0
    with _damage_reported():
        for batch in file.iter_batches(rows, use_threads=False):
            arrays = list(_leaf_arrays(batch.columns))
            texts = [_as_text(arrays[column], mark).to_arrow() for column in columns]
            lines = np.arange(done + 1, (done := done + len(batch)) + 1)
            cells = Cells.from_arrow(pa.concat_arrays(texts))
            yield Block.of_columns(cells, np.ones(len(batch), bool), lines)


def _as_text(array: pa.Array, mark: str | None) -> Cells:
    """A null becomes an empty cell."""
    array.validate(full=types.is_dictionary(array.type))
    if types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if array.null_count:
        present = array.is_valid()
        if array.null_count == len(array):
            return Cells.of([""] * len(array))
        return _as_text(array.filter(present), mark).spread(to_mask(present))
    kind = array.type
    if types.is_timestamp(kind) and kind.tz:
        # Whatever its zone, it is stored in UTC.
        return _cast(array.view(pa.timestamp(kind.unit))).followed_by("Z")
    if types.is_duration(kind):
        array = to_arrow(to_numpy(array, np.int64) / _IN_A_SECOND[kind.unit])
    if types.is_floating(array.type) or types.is_decimal(kind):
        return exact_cells(_cast(array), mark)
    if types.is_primitive(kind):
        return _cast(array)
    return _valid_text(array.cast(pa.large_binary()))


def _cast(array: pa.Array) -> Cells:
    return Cells.from_arrow(pc.cast(array, TEXT))


def _valid_text(array: pa.Array) -> Cells:
    try:
        return _cast(array)
    except pa.ArrowInvalid:
        return Cells.of([cell.decode(errors="replace") for cell in array.to_pylist()])
