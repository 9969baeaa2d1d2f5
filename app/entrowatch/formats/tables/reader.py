"""From the bytes of a file to a batch."""

import csv
import io
from collections.abc import Callable
from typing import BinaryIO

import numpy as np

from entrowatch.formats.batch import Batch
from entrowatch.formats.errors import InputError
from entrowatch.formats.limits import Limits
from entrowatch.formats.names import canonical_name
from entrowatch.formats.tables.options import TableOptions
from entrowatch.times import parse_time


def read_table(
    source: BinaryIO,
    options: TableOptions = TableOptions(),  # noqa: B008
    progress: Callable[[int], None] | None = None,
    limits: Limits | None = None,
) -> Batch:
    """Read a file. `progress` is called with the total of bytes consumed so far."""
    data = source.read()
    rows = csv.reader(io.StringIO(data.decode("utf-8-sig", "replace")))
    next(rows, None)
    names: dict[str, int] = {}
    owners, times, values = [], [], []
    for row in filter(None, rows):
        try:
            owners.append(names.setdefault(row[0] if len(row) > 2 else options.series, len(names)))
            times.append(parse_time(row[-2]))
            values.append(float(row[-1] or "nan"))
        except (ValueError, IndexError) as error:
            raise InputError(str(error), f"line {rows.line_num}") from None
    if progress:
        progress(len(data))
    return Batch(
        [canonical_name(name) for name in names],
        np.array(owners, np.int32),
        np.array(times, np.int64),
        np.array(values, np.float64),
    )
