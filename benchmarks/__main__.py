"""`python -m benchmarks [NAME ...]` measures all speed and memory targets, or those named."""

import argparse
import sys
from importlib import import_module

from benchmarks.rows import report

BENCHMARKS = (
    "entropy_speed",
    "detector_speed",
    "file_speed",
    "grouping",
    "polling",
    "service.throughput",
    "service.single_points",
    "service.latency",
    "service.store_size",
    "service.scaling",
    "service.rebuilds",
    "service.startup",
    "service.incidents",
    "service.families",
    "service.compare",
    "sources",
    "cluster",
)

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
names = parser.parse_args().names or BENCHMARKS
if unknown := set(names) - set(BENCHMARKS):
    parser.error(f"no such benchmark: {', '.join(sorted(unknown))}")
rows = (row for name in names for row in import_module(f"benchmarks.{name}").measure())
sys.exit(not report(rows))
