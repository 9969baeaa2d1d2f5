"""From `entrowatch serve` to ready."""

import time
from collections.abc import Iterator

from benchmarks.rows import Row, report
from benchmarks.service.harness import scratch
from tests.support.service import Server


def measure() -> Iterator[Row]:
    with scratch() as folder:
        for which in ("first", "cached"):
            start = time.perf_counter()
            with Server(folder, env={"ENTROWATCH_CACHE_DIR": str(folder / "kernels")}):
                seconds = time.perf_counter() - start
            yield Row(f"seconds from serve to ready, {which}", seconds)


if __name__ == "__main__":
    report(measure())
