"""The file that `detect` and `send` read."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from entrowatch.cli.errors import UserError
from entrowatch.cli.flags import TABLE_FLAGS, flag_group
from entrowatch.cli.terminal import progress
from entrowatch.formats.batch import Batch
from entrowatch.formats.errors import InputError
from entrowatch.formats.names import series_name

File = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="CSV, TSV, JSON, JSON Lines, xlsx or Parquet, also gzipped; - for stdin.",
    ),
]
table_flags = flag_group("table", TABLE_FLAGS)


def read_file(file: str, table: dict[str, Any]) -> Batch:
    """The points of a file, of which there is at least one. `table` holds `TableOptions`."""
    from entrowatch.formats.tables import TableOptions, read_table

    shown = "stdin" if file == "-" else file
    try:
        options = TableOptions(**table)
        if file == "-":
            with progress("Reading", None) as advance:
                batch = read_table(sys.stdin.buffer, options, advance)
        else:
            path = Path(file)
            with (
                path.open("rb") as source,
                progress("Reading", path.stat().st_size or None) as advance,
            ):
                batch = read_table(source, options, advance, fallback_name=_name_of(path))
    except OSError as error:
        raise UserError(f"cannot read {shown}: {error.strerror or error}") from None
    except InputError as error:
        raise UserError(f"{shown}: {error}") from None
    if not len(batch):
        cause = f": {batch.refusals[0].message}" if batch.refusals else ""
        raise UserError(f"{shown} holds no points{cause}")
    return batch


def _name_of(path: Path) -> str:
    """The file's stem as a series name, whatever characters or bytes it holds."""
    stem = Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
    return series_name(stem.encode(errors="replace").decode().strip() or "value")
