"""Generated fleets, and their incidents."""

import numpy as np

from entrowatch.config.rules import Rules
from entrowatch.formats.batch import Batch
from entrowatch.formats.names import series_name
from entrowatch.offline.analysis import analyze
from entrowatch.times import SECOND, parse_time
from tests.support.cli import START

MINUTE = 60 * SECOND


class Fleet:
    """Racks of hosts with a few metrics each: noise of 1 around 20, a point a minute."""

    def __init__(self, racks=4, hosts=5, metrics=4, points=600, seed=0):
        self.labels = [
            {"job": "node", "rack": f"r{rack}", "host": f"h{rack}-{host}", "metric": f"m{metric}"}
            for rack in range(racks)
            for host in range(hosts)
            for metric in range(metrics)
        ]
        self.rng = np.random.default_rng(seed)
        self.values = self.rng.normal(20, 1, (len(self.labels), points))
        self.offsets = np.zeros(len(self.labels), np.int64)

    @property
    def names(self):
        return [series_name(labels["metric"], labels | {"metric": ""}) for labels in self.labels]

    def rows(self, **wanted):
        return [row for row, labels in enumerate(self.labels) if wanted.items() <= labels.items()]

    def shift(self, by, start, end=None, **wanted):
        self.values[self.rows(**wanted), start:end] += by
        return self

    def stagger(self):
        """Scrape each host at a moment of its own, as Prometheus does."""
        for host in sorted({labels["host"] for labels in self.labels}):
            self.offsets[self.rows(host=host)] = self.rng.integers(MINUTE)
        return self

    def batch(self):
        series, points = self.values.shape
        times = START * SECOND + MINUTE * np.arange(points) + self.offsets[:, None]
        owners = np.repeat(np.arange(series, dtype=np.int32), points)
        return Batch(self.names, owners, times.ravel(), self.values.ravel())

    def incidents(self, **options):
        return analyze(self.batch(), Rules(), **options).incidents

    def signals(self):
        """The name of the sender of each signal, and the signals, in the order of time."""
        results = analyze(self.batch(), Rules()).series
        signals = np.concatenate([result.signals for result in results])
        names = np.array([result.series for result in results for _ in result.signals], object)
        order = np.argsort(signals["time"], kind="stable")
        return names[order], signals[order]


def point_of(time):
    return (parse_time(time) - START * SECOND) // MINUTE


def time_of(point):
    return START * SECOND + point * MINUTE
