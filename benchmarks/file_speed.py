"""`entrowatch detect` on a large CSV file, against `pandas.read_csv` with dates parsed."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.csv
import pyarrow.parquet

from benchmarks.rows import Row, report
from entrowatch.config.rules import Rules
from entrowatch.formats.tables import read_table
from entrowatch.offline.analysis import analyze

ROWS = 5_000_000
RUNS = 2
ROWS_WRITTEN_AT_ONCE = 100_000

# Linux counts a parent's memory in its child's peak, so a small process in between starts it.
MEASURE_CHILD = """
import json, resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps([time.perf_counter() - started, used.ru_utime + used.ru_stime, peak]))
"""


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_bytes: int


def write_csv(path: Path, rows: int, series: int) -> Path:
    """Noise with all 17 digits and RFC 3339 times, the series taking turns as in a scrape."""
    random = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("timestamp,value\n" if series == 1 else "series,timestamp,value\n")
        for start in range(0, rows, ROWS_WRITTEN_AT_ONCE):
            numbers = np.arange(start, min(start + ROWS_WRITTEN_AT_ONCE, rows))
            times = np.datetime64("2025-01-01T00:00:00") + numbers // series * 15
            file.writelines(
                f"{f's{number % series},' if series > 1 else ''}{stamp}Z,{value!r}\n"
                for number, stamp, value in zip(
                    numbers.tolist(),
                    np.datetime_as_string(times).tolist(),
                    random.normal(50, 5, len(numbers)).tolist(),
                    strict=True,
                )
            )
    return path


def detect(path: Path) -> Cost:
    """The whole process, from start to exit; the best of a few runs."""
    command = [sys.executable, "-m", "entrowatch", "detect", os.fspath(path), "--format", "json"]
    runs = [
        json.loads(
            subprocess.check_output(
                [sys.executable, "-c", MEASURE_CHILD, *command], stderr=subprocess.DEVNULL
            )
        )
        for _ in range(RUNS)
    ]
    return Cost(*map(min, zip(*runs, strict=True)))


def seconds_of_pandas(path: Path) -> float:
    started = time.perf_counter()
    frame = pd.read_csv(path, parse_dates=["timestamp"])
    seconds = time.perf_counter() - started
    assert frame["timestamp"].dtype.kind == "M"
    return seconds


def seconds_of_reader(path: Path) -> float:
    started = time.perf_counter()
    with path.open("rb") as file:
        assert len(read_table(file)) == ROWS
    return time.perf_counter() - started


def cpu_seconds_of_work(path: Path) -> float:
    """Reading and detecting, in this process: start-up varies by more than a small file takes."""
    seconds = []
    for _ in range(RUNS + 1):
        started = time.process_time()
        with path.open("rb") as file:
            analyze(read_table(file), Rules()).report()
        seconds.append(time.process_time() - started)
    return min(seconds)


def measure_table(folder: Path, series: int) -> Iterator[Row]:
    path = folder / "table.csv"
    start = detect(write_csv(path, 1000, 1))
    tenth = cpu_seconds_of_work(write_csv(path, ROWS // 10, series))
    whole = detect(write_csv(path, ROWS, series))
    pandas = min(seconds_of_pandas(path) for _ in range(RUNS))
    name = f"detect, CSV of {series:,} series"
    yield Row(
        f"{name}: rows a second",
        ROWS / whole.seconds,
        at_least=500_000,
        note=f"{whole.seconds:.1f} s ({whole.cpu_seconds:.1f} s of CPU), start-up included",
    )
    yield Row(
        f"{name}: time / pandas.read_csv",
        whole.seconds / pandas,
        at_most=4,
        note=f"pandas: {pandas:.1f} s",
    )
    reading = seconds_of_reader(path)
    yield Row(f"{name}: reading alone / pandas.read_csv", reading / pandas)
    pyarrow.parquet.write_table(pyarrow.csv.read_csv(path), parquet := folder / "table.parquet")
    yield Row(f"{name}: reading it as Parquet / as CSV", seconds_of_reader(parquet) / reading)
    yield Row(
        f"{name}: time for ten times the rows",
        cpu_seconds_of_work(path) / tenth,
        at_most=13,
        note=f"CPU time, without the start-up of {start.cpu_seconds:.1f} s",
    )
    yield Row(
        f"{name}: peak bytes a row", (whole.peak_bytes - start.peak_bytes) / ROWS, at_most=100
    )


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for series in (1, 1000):
            yield from measure_table(Path(folder), series)


if __name__ == "__main__":
    report(measure())
