"""The metrics of a small shop, in which each deploy of the checkout goes wrong until its rollback.

A value depends only on its series, its time and the deploys before it. So the demo can be loaded
again, or from two places at once: what overlaps is a duplicate, and the rest carries on from it.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from entrowatch.formats.batch import Batch
from entrowatch.formats.names import series_name
from entrowatch.times import SECOND

STEP = 10 * SECOND
ROLLBACK_AFTER = 7 * 60 * SECOND
LABELS = {"shop": "demo"}
"""On every series and marker, so that neither a mute nor a marker of the demo fits real series."""
SELECTOR = '{shop="demo"}'

_PODS = {"checkout": 3, "frontend": 3, "search": 2, "payments": 2}
_FAULTY_SERVICE = "checkout"
# Noise is drawn an hour at a time, so that the newest points cost no more than that.
_BLOCK_STEPS = 360

Values = NDArray[np.float64]


class _Metric(NamedTuple):
    name: str
    generate: Callable[[Generator, Values], Values]
    """Values, from the fault at each step: 1 while it lasts, and otherwise 0."""
    lag: int | None = None
    """How many steps after a deploy, or its rollback, this follows. None if it never does."""


def _around(rng: Generator, level: Values, share: float) -> Values:
    """Noise without tails, so that the deploy is all that ever happens to the shop."""
    return level * rng.uniform(1 - share, 1 + share, len(level))


def _connections(rng: Generator, fault: Values) -> Values:
    """The cause: the release opens a connection to the database for each request."""
    return _around(rng, 24 + 340 * fault, 0.1).round()


def _latency(rng: Generator, fault: Values) -> Values:
    return _around(rng, 120 + 190 * fault, 0.12)


def _cpu(rng: Generator, fault: Values) -> Values:
    return _around(rng, np.full_like(fault, 32), 0.12)


def _requests(rng: Generator, fault: Values) -> Values:
    """A counter whose sender restarts every hour, which is no change."""
    return np.cumsum(_around(rng, 800 - 380 * fault, 0.06).round())


_METRICS = (
    _Metric("demo_db_connections", _connections, lag=2),
    _Metric("demo_latency_ms", _latency, lag=3),
    _Metric("demo_requests_total", _requests, lag=4),
    _Metric("demo_cpu_percent", _cpu),
)


def _fleet() -> dict[str, _Metric]:
    fleet = {}
    for service, pods in _PODS.items():
        for number in range(1, pods + 1):
            labels = {**LABELS, "service": service, "pod": f"{service}-{number}"}
            for metric in _METRICS:
                affected = metric if service == _FAULTY_SERVICE else metric._replace(lag=None)
                fleet[series_name(metric.name, labels)] = affected
    return fleet


_FLEET = _fleet()
SERIES = list(_FLEET)


def shop_batch(start: int, end: int, deploys: Sequence[int]) -> Batch:
    """The points after `start`, up to `end`, in order of time. Times are nanoseconds."""
    steps = np.arange(start // STEP + 1, end // STEP + 1)
    values = np.empty((len(steps), len(SERIES)))
    blocks, places = np.divmod(steps, _BLOCK_STEPS)
    for block in np.unique(blocks).tolist():
        wanted = blocks == block
        values[wanted] = _block(block, deploys)[places[wanted]]
    owners = np.tile(np.arange(len(SERIES), dtype=np.int32), len(steps))
    return Batch(list(SERIES), owners, np.repeat(steps * STEP, len(SERIES)), values.ravel())


def _block(number: int, deploys: Sequence[int]) -> Values:
    """A row for each step of the block, and a column for each series."""
    times = (number * _BLOCK_STEPS + np.arange(_BLOCK_STEPS)) * STEP
    columns = [
        metric.generate(np.random.default_rng([owner, number]), _fault(times, deploys, metric.lag))
        for owner, metric in enumerate(_FLEET.values())
    ]
    return np.column_stack(columns).round(2)


def _fault(times: NDArray[np.int64], deploys: Sequence[int], lag: int | None) -> Values:
    fault = np.zeros(len(times))
    if lag is not None:
        for deploy in deploys:
            since = times - deploy - lag * STEP
            fault[(since >= 0) & (since < ROLLBACK_AFTER)] = 1
    return fault
