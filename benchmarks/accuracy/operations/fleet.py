"""Generated services of a few pods each. Times are minutes from a Monday, 00:00 UTC."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from benchmarks.accuracy.operations.senders import Labels, Naming, kubernetes
from entrowatch.config.rules import Rules
from entrowatch.formats.batch import Batch
from entrowatch.formats.names import series_name
from entrowatch.offline.analysis import analyze
from entrowatch.times import SECOND

MONDAY, HOUR, DAY = 1_740_960_000, 60, 1440
WEEK = np.arange(5 * DAY)
"""Five working days at a point a minute."""
LEARNT, FAULT = 3 * DAY, 4 * DAY + 14 * HOUR

Incidents = list[dict[str, Any]]
Factor = float | np.ndarray


class Column(NamedTuple):
    metric: str
    labels: Labels
    at: np.ndarray
    values: np.ndarray


class Fleet:
    def __init__(self, seed: int, naming: Naming = kubernetes) -> None:
        self.rng, self.naming = np.random.default_rng(seed), naming
        self.columns: list[Column] = []

    def token(self, length: int) -> str:
        return "".join(self.rng.choice(list("bcdfghjklmnpqrstvwxz2456789"), length))

    def noise(self, at: np.ndarray, deviation: float) -> np.ndarray:
        return self.rng.lognormal(0, deviation, len(at))

    def add(self, metric: str, labels: Labels, at: np.ndarray, values: np.ndarray) -> None:
        self.columns.append(Column(metric, dict(labels), at, np.asarray(values, float)))

    def pod(
        self,
        service: str,
        at: np.ndarray = WEEK,
        release: str = "7d9f8b6c5d",
        load: Factor = 1,
        slow: Factor = 1,
        cpu: Factor = 1,
        memory: Factor = 1,
    ) -> Labels:
        """Four series, whose labels it returns. The factors multiply what is usual."""
        labels, load = self.naming(service, release, self.token(5)), load * daily(at)
        requests = self.rng.poisson(1200 * (at[1] - at[0]) * load * self.noise(at, 0.03))
        self.add("requests_total", labels | {"code": "200"}, at, requests.cumsum())
        self.add("latency_ms", labels, at, 80 * slow * self.noise(at, 0.08))
        self.add("cpu_cores", labels, at, 0.4 * load * cpu * self.noise(at, 0.06))
        self.add("memory_mb", labels, at, 500 * memory * self.noise(at, 0.01))
        return labels

    def service(self, name: str, size: int = 4, **factors: Any) -> list[Labels]:
        return [self.pod(name, **factors) for _ in range(size)]

    def bystanders(self, **factors: Any) -> None:
        self.service("cart", **factors)
        self.service("search", **factors)

    def releases(self, times: list[int], factors: Callable[[np.ndarray], dict[str, Any]]) -> None:
        """`pay`, whose pods give way at each time, two minutes apart, to some with `factors`."""
        for start, end in pairwise([-10, *times, len(WEEK)]):
            release = self.token(10)
            for n in range(4):
                at = WEEK[max(start + 2 * n, 0) : end + 2 * n]
                self.pod("pay", at, release, **(factors(at) if start > 0 else {}))

    def cut(self, start: int, end: int, word: str = "") -> None:
        """Lose the points of a span, in the series that have `word` in a label."""
        for n, (metric, labels, at, values) in enumerate(self.columns):
            kept = (at < start) | (at >= end) | (word not in str(labels))
            self.columns[n] = Column(metric, labels, at[kept], values[kept])

    def incidents(self) -> Incidents:
        return analyze(self.batch(), Rules()).incidents

    def batch(self) -> Batch:
        metrics, labels, minutes, values = zip(*self.columns, strict=True)
        return Batch(
            list(map(series_name, metrics, labels)),
            np.arange(len(metrics), dtype=np.int32).repeat(list(map(len, minutes))),
            np.rint(MONDAY + 60 * np.concatenate(minutes)).astype(np.int64) * SECOND,
            np.concatenate(values).round(4),
        )


def daily(at: np.ndarray) -> np.ndarray:
    return 1 + 0.4 * np.sin(2 * np.pi * (at / DAY - 1 / 3))


def during(
    at: np.ndarray, start: float, end: float, inside: Factor, outside: Factor = 1.0
) -> np.ndarray:
    return np.where((start <= at) & (at < end), inside, outside)
