"""A long seeded run of random faults on real processes, audited every few faults.

`python -m benchmarks.faults [FAULTS [SEED]]`. The seed fixes the faults and the data; where
within a commit each fault lands is up to the machine. It takes some minutes, and needs Linux.
"""

import random
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path

from benchmarks.rows import Row, report
from tests.support import faults
from tests.support.load import Audit, Load

_FAULTS_AN_AUDIT = 20
# Each of these costs a start of the service, so they are drawn less often.
_SLOW = (faults.kill_service, faults.terminate_service)


def measure(count: int = 200, seed: int = 1) -> Iterator[Row]:
    chance = random.Random(seed)
    weights = [1 if fault in _SLOW else 2 for fault in faults.FAULTS]
    drawn = chance.choices(faults.FAULTS, weights, k=count)
    shapes = cycle([(6, False), (6, True), (faults.MANY, False), (6, True), (6, False)])
    totals, retries = Counter[str](), 0
    with tempfile.TemporaryDirectory() as folder, faults.running_rig(Path(folder)) as rig:
        for start in range(0, count, _FAULTS_AN_AUDIT):
            series, racing = next(shapes)
            with Load([rig.server], f"run{start}", series, racing, seed + start) as load:
                for fault in drawn[start : start + _FAULTS_AN_AUDIT]:
                    # Sometimes the next fault strikes before the last is recovered from.
                    load.advance(chance.randrange(4))
                    time.sleep(chance.uniform(0, 0.02))
                    fault(rig, load)
                totals.update(load.audit()._asdict())
                retries += load.failures.total()

    kinds = ", ".join(f"{n} {fault.__name__}" for fault, n in Counter(drawn).most_common())
    yield Row("Faults", count, note=kinds)
    yield Row("Requests that had to be sent again", retries)
    yield Row("Points acknowledged", totals["points"])
    yield Row("Events in the offline result", totals["events"])
    for flaw in Audit._fields[2:]:
        yield Row(flaw.replace("_", " ").capitalize(), totals[flaw], at_most=0)


if __name__ == "__main__":
    sys.exit(not report(measure(*map(int, sys.argv[1:]))))
