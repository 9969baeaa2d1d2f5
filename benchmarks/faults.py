"""A long seeded run of random faults on real processes, audited every few faults.

`python -m benchmarks.faults [FAULTS [SEED]]`. The seed fixes the faults and the data; where
within a commit each fault lands is up to the machine. It takes some minutes, and needs Linux.
"""

import json
import random
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from itertools import cycle, islice
from pathlib import Path

import httpx

from benchmarks.rows import Row, report
from benchmarks.service import harness
from tests.support import faults
from tests.support.load import Audit, Load
from tests.support.streams import stepping

_FAULTS_AN_AUDIT = 20
_FLOOD, _MAX_PENDING = 200, 32 * 2**20
# Each of these costs a start of the service, so they are drawn less often.
_SLOW = (faults.kill_service, faults.terminate_service)


def random_faults(count: int, seed: int) -> Iterator[Row]:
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


def overload() -> Iterator[Row]:
    """Far more than `max_pending` arrives at once, while Redis takes nothing."""
    body = json.dumps({"series": "flood", "values": stepping(100_000)}).encode()
    with harness.rig(max_pending=_MAX_PENDING) as rig, ThreadPoolExecutor(64) as senders:
        worker = rig.service_processes()[0]
        idle = peak = worker.memory_info().rss

        def send(path: str = "/v1/points") -> httpx.Response:
            return rig.server.http.post(path, content=body)

        with faults.stalled(rig.store.process):
            sent = [senders.submit(send) for _ in range(_FLOOD)]
            refusals = []
            for done in islice(as_completed(sent), _FLOOD - _MAX_PENDING // len(body)):
                peak = max(peak, worker.memory_info().rss)
                refusals.append(done.result())
            refusals += [send() for _ in range(10)]
            refused = min(reply.elapsed for reply in refusals[-10:])
            unrouted = min(send("/nowhere").elapsed for _ in range(10))
    assert all("overloaded" in r.text for r in refusals), Counter(r.text for r in refusals)
    yield Row("Overload: bytes sent / max_pending", _FLOOD * len(body) / _MAX_PENDING)
    yield Row(
        "Overload: growth of the worker / max_pending", (peak - idle) / _MAX_PENDING, at_most=4
    )
    yield Row("Overload: time of a 503 / that of a 404 for the same body", refused / unrouted)


def measure(count: int = 200, seed: int = 1) -> Iterator[Row]:
    yield from random_faults(count, seed)
    yield from overload()


if __name__ == "__main__":
    sys.exit(not report(measure(*map(int, sys.argv[1:]))))
