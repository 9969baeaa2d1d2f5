"""The metrics of a small shop, in which each deploy of the checkout goes wrong until its rollback.

A deploy replaces the checkout's pods, as on Kubernetes, and so does its rollback.

A value depends only on its series, its time and the deploys before it. So the demo can be loaded
again, or from two places at once: what overlaps is a duplicate, and the rest carries on from it.
"""

import random
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from entrowatch.formats.batch import Batch
from entrowatch.formats.names import series_name
from entrowatch.times import EARLIEST, SECOND

STEP = 10 * SECOND
ROLLBACK_AFTER = 10 * 60 * SECOND
LABELS = {"shop": "demo"}
"""On every series and marker, so that neither a mute nor a marker of the demo fits real series."""
SELECTOR = '{shop="demo"}'

_PODS = {"checkout": 3, "frontend": 3, "search": 2, "payments": 2}
_FAULTY_SERVICE = "checkout"
_GOOD_VERSION = "2.4.0"
_NAME_LETTERS = "bcdfghjklmnpqrstvwxz2456789"
# Noise is drawn an hour at a time, so that the newest points cost no more than that.
_BLOCK_STEPS = 360

Values = NDArray[np.float64]
Times = NDArray[np.int64]


class Deploy(NamedTuple):
    time: int
    number: int

    @property
    def version(self) -> str:
        return f"2.4.{self.number}"


class _Release(NamedTuple):
    """Pods that send their points after `since`, until the next release."""

    since: int
    version: str


class _Metric(NamedTuple):
    name: str
    generate: Callable[[Generator, Values], Values]
    """Values, from how much of the fault reaches the series at each step."""
    shares: dict[str, float]
    """How much of it reaches each service."""


def _around(rng: Generator, level: Values, share: float) -> Values:
    """Noise without tails, so that the deploy is all that ever happens to the shop."""
    return level * rng.uniform(1 - share, 1 + share, len(level))


def _connections(rng: Generator, fault: Values) -> Values:
    """The cause: the release opens a connection to the database for each request."""
    return _around(rng, 24 + 340 * fault, 0.1).round()


def _latency(rng: Generator, fault: Values) -> Values:
    return _around(rng, 120 + 250 * fault, 0.12)


def _cpu(rng: Generator, fault: Values) -> Values:
    return _around(rng, np.full_like(fault, 32), 0.12)


def _requests(rng: Generator, fault: Values) -> Values:
    """A counter whose sender restarts every hour, which is no change."""
    return np.cumsum(_around(rng, np.full_like(fault, 800), 0.06).round())


_METRICS = (
    _Metric("demo_db_connections", _connections, {"checkout": 1}),
    _Metric("demo_latency_ms", _latency, {"checkout": 1, "frontend": 0.4}),
    _Metric("demo_requests_total", _requests, {}),
    _Metric("demo_cpu_percent", _cpu, {}),
)


class _Place(NamedTuple):
    """One metric of a service's pod with this number, whichever pod that is at the time."""

    service: str
    number: int
    metric: _Metric

    def series(self, release: _Release) -> str:
        labels = {**LABELS, "service": self.service}
        if self.service == _FAULTY_SERVICE:
            labels["version"] = release.version
        else:
            release = _FIRST_RELEASE
        template = _generated(10, self.service, release.version)
        own = _generated(5, self.service, self.number, release.since)
        return series_name(self.metric.name, labels | {"pod": f"{self.service}-{template}-{own}"})


_FIRST_RELEASE = _Release(EARLIEST, _GOOD_VERSION)
_PLACES = [
    _Place(service, number, metric)
    for service, pods in _PODS.items()
    for number in range(pods)
    for metric in _METRICS
]


def living(deploys: Sequence[Deploy], time: int) -> dict[str, int]:
    """The series of the pods that run at a time, each with the time after which it sends."""
    release = [one for one in _releases(deploys) if one.since < time // STEP * STEP][-1]
    return {
        place.series(release): release.since if place.service == _FAULTY_SERVICE else EARLIEST
        for place in _PLACES
    }


def shop_batch(start: int, end: int, deploys: Sequence[Deploy]) -> Batch:
    """The points after `start`, up to `end`, in order of time. Times are nanoseconds."""
    steps = np.arange(start // STEP + 1, end // STEP + 1)
    values = np.empty((len(steps), len(_PLACES)))
    blocks, rows = np.divmod(steps, _BLOCK_STEPS)
    for block in np.unique(blocks).tolist():
        wanted = blocks == block
        values[wanted] = _block(block, deploys)[rows[wanted]]
    names, owners = _owners(steps * STEP, list(_releases(deploys)))
    return Batch(names, owners.ravel(), np.repeat(steps * STEP, len(_PLACES)), values.ravel())


def _generated(length: int, *seed: object) -> str:
    return "".join(random.Random(repr(seed)).choices(_NAME_LETTERS, k=length))


def _releases(deploys: Sequence[Deploy]) -> Iterator[_Release]:
    yield _FIRST_RELEASE
    for deploy in deploys:
        yield _Release(deploy.time, deploy.version)
        yield _Release(deploy.time + ROLLBACK_AFTER, _GOOD_VERSION)


def _owners(times: Times, releases: Sequence[_Release]) -> tuple[list[str], NDArray[np.int32]]:
    """The series that send at these times, and which of them has each place at each time."""
    running = np.searchsorted([release.since for release in releases], times) - 1
    numbers: dict[str, int] = {}
    owners = np.empty((len(times), len(_PLACES)), np.int32)
    for position in np.unique(running).tolist():
        names = (place.series(releases[position]) for place in _PLACES)
        owners[running == position] = [numbers.setdefault(name, len(numbers)) for name in names]
    return list(numbers), owners


def _block(number: int, deploys: Sequence[Deploy]) -> Values:
    """A row for each step of the block, and a column for each place."""
    times = (number * _BLOCK_STEPS + np.arange(_BLOCK_STEPS)) * STEP
    fault = np.zeros(len(times))
    for deploy in deploys:
        fault[(times > deploy.time) & (times <= deploy.time + ROLLBACK_AFTER)] = 1
    columns = [
        metric.generate(
            np.random.default_rng([place, number]), fault * metric.shares.get(service, 0)
        )
        for place, (service, _, metric) in enumerate(_PLACES)
    ]
    return np.column_stack(columns).round(2)
