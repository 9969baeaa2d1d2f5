"""Files as people save them: CSV, TSV, JSON, JSON Lines and xlsx, plain or gzipped."""

from entrowatch.formats.tables.options import TableOptions
from entrowatch.formats.tables.reader import read_table, warm_up

__all__ = ["TableOptions", "read_table", "warm_up"]
