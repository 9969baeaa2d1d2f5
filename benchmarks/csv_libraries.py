"""pyarrow, polars and DuckDB as readers of CSV. Needs `pip install polars duckdb`.

python -m benchmarks.csv_libraries
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.metadata import files
from pathlib import Path
from typing import NamedTuple

from benchmarks.file_speed import write_csv
from benchmarks.rows import Row, report

ROWS = 1_000_000
RUNS = 3


class Reader(NamedTuple):
    packages: list[str]
    imports: str
    typed: str
    """Reads the file at `path` with its times and numbers parsed."""
    as_text: str
    """Only splits it, as we must until we have judged how its cells are spelled."""


READERS = {
    "pyarrow": Reader(
        ["pyarrow"],
        "import pyarrow.compute, pyarrow.csv as csv",
        "csv.read_csv(path)",
        "csv.read_csv(path, convert_options=csv.ConvertOptions(default_column_type='string'))",
    ),
    "polars": Reader(
        ["polars", "polars-runtime-32"],
        "import polars",
        "polars.read_csv(path, try_parse_dates=True)",
        "polars.read_csv(path, infer_schema=False)",
    ),
    # Into a table of its own, since Python strings would take longer than the reading.
    "DuckDB": Reader(
        ["duckdb"],
        "import duckdb",
        "duckdb.read_csv(path).create('t')",
        "duckdb.read_csv(path, all_varchar=True).create('t')",
    ),
}

TIME_IN_CHILD = """
import json, sys, time, numpy
path, costs = sys.argv[1], []
for code in sys.argv[2:]:
    started = time.process_time()
    exec(code)
    costs.append(time.process_time() - started)
print("\\n" + json.dumps(costs))  # Below DuckDB's progress bar.
"""
GOOD_ROWS = "a,2025-01-01T00:00:00Z,1.5\n" * 50_000
# The cell of two lines and the empty line put line and row apart: the odd row is line 50,005.
BEFORE_ODD_ROW = f'series,timestamp,value\n"two\nlines",2025-01-01T00:00:00Z,1.5\n\n{GOOD_ROWS}'
ODD_ROWS = {
    "a cell too many": "a,2025-01-01T00:00:00Z,1,234\n",
    "a bad number": "a,2025-01-01T00:00:00Z,high\n",
}


def run(path: Path, *steps: str) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-c", TIME_IN_CHILD, str(path), *steps]
    return subprocess.run(command, capture_output=True, text=True)


def measure_reader(name: str, reader: Reader, path: Path) -> Iterator[Row]:
    installed = (Path(file.locate()) for p in reader.packages for file in files(p) or [])
    yield Row(f"{name}: MB installed", sum(file.stat().st_size for file in installed) / 1e6)
    for way, code in (("as text", reader.as_text), ("typed", reader.typed)):
        outputs = [run(path, reader.imports, code).stdout.splitlines()[-1] for _ in range(RUNS)]
        importing, reading = map(min, zip(*map(json.loads, outputs), strict=True))
        note = f"after an import of {importing:.2f}"
        yield Row(f"{name}: CPU seconds for {ROWS:,} rows {way}", reading, note=note)


def show_errors(path: Path) -> None:
    for fault, row in ODD_ROWS.items():
        path.write_text(BEFORE_ODD_ROW + row + GOOD_ROWS)
        for name, reader in READERS.items():
            said = run(path, reader.imports, reader.typed).stderr
            message = " ".join(said[said.rfind('\n  File "') :].split("\n", 2)[-1].split())
            print(f"{name}, {fault} in line 50,005: {message[:300] or 'no error'}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        table = write_csv(Path(folder, "table.csv"), ROWS, 1000)
        report(row for item in READERS.items() for row in measure_reader(*item, table))
        show_errors(table)
