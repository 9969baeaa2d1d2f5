"""The first `serve` and the first `detect`, each with no kernel cached, beside the release's."""

import resource
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.release import RELEASE, released_source
from benchmarks.rows import Row, report
from benchmarks.service.harness import scratch
from tests.support.cli import stepping, write_table
from tests.support.service import COMMAND, Server, environment

Variables = dict[str, str]


class Start(NamedTuple):
    seconds: float
    cpu_seconds: float
    """Of all its processes together, until they ended."""
    compiled: set[str]
    """The kernels that it added to the cache."""

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s ({self.cpu_seconds:.1f} s of CPU)"


def serve(folder: Path, variables: Variables) -> float:
    start = time.perf_counter()
    with Server(folder, env=variables):
        return time.perf_counter() - start


def detect(folder: Path, variables: Variables) -> float:
    file = write_table(folder / "small.csv", {"cpu": stepping()})
    start = time.perf_counter()
    command, env = [*COMMAND, "detect", file], environment(**variables)
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
    assert "cpu rose" in done.stdout, done.stdout
    return time.perf_counter() - start


def timed(command: Callable[[Path, Variables], float], cache: Path, **variables: str) -> Start:
    cached, cpu = _kernels(cache), _cpu_of_children()
    with scratch() as folder:
        seconds = command(folder, variables | {"ENTROWATCH_CACHE_DIR": str(cache)})
    return Start(seconds, _cpu_of_children() - cpu, _kernels(cache) - cached)


def measure() -> Iterator[Row]:
    with scratch() as folder:
        release, first = str(released_source(folder)), {}
        for command in (serve, detect):
            name = command.__name__
            theirs = timed(command, folder / f"released-{name}", PYTHONPATH=release)
            ours = first[name] = timed(command, folder / name)
            ratio, note = ours.seconds / theirs.seconds, f"{ours}; {RELEASE}: {theirs}"
            yield Row(f"first {name} / that of {RELEASE}", ratio, at_most=0.5, note=note)

        after = timed(detect, folder / "serve")
        name = "kernels that detect compiles after serve"
        yield Row(name, len(after.compiled), at_most=0, note=str(after))
        after = timed(serve, folder / "detect")
        again = len(after.compiled) - len(first["serve"].compiled - first["detect"].compiled)
        yield Row("kernels of detect that serve compiles again", again, at_most=0, note=str(after))
        yield Row("seconds from serve to ready, cached", timed(serve, folder / "serve").seconds)


def _kernels(cache: Path) -> set[str]:
    return {path.name for path in cache.rglob("*.nbc")}


def _cpu_of_children() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


if __name__ == "__main__":
    report(measure())
