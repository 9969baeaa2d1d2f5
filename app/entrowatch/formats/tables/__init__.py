"""Files as people save them: CSV, TSV, JSON, JSON Lines, xlsx and Parquet, plain or gzipped.

`reader` tells the kind of file, and a module of `filetypes` makes a `grid` of text cells from it.
`to_batch` turns any grid into points: `layout` judges what each column is for, and `values` how
its cells are spelled.
"""

from collections.abc import Callable
from typing import BinaryIO

from entrowatch.formats.batch import Batch
from entrowatch.formats.limits import Limits
from entrowatch.formats.tables.context import Context
from entrowatch.formats.tables.options import DEFAULT_SERIES, TableOptions

__all__ = ["TableOptions", "read_table"]


def read_table(
    source: BinaryIO,
    options: TableOptions = TableOptions(),  # noqa: B008
    progress: Callable[[int], None] | None = None,
    limits: Limits | None = None,
    *,
    fallback_name: str = DEFAULT_SERIES,
) -> Batch:
    """Read a file, or raise an `InputError` that says what is wrong with it.

    `source` need not be seekable. `progress` is called with the total of bytes consumed so far.
    Rows that cannot be read are in the batch's `refusals`; repeated times stay in the batch.
    `fallback_name`, such as the file's, goes to a series that neither table nor options name.
    """
    # Imported here, so that a process which reads no file does not load pyarrow.
    from entrowatch.formats.tables.reader import read

    return read(source, progress, Context(options, limits, fallback_name))
