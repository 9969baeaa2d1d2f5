"""Services whose pods come and go, at a point a minute. Times are minutes from `START`."""

import numpy as np

from entrowatch.config.rules import Rules
from entrowatch.formats.batch import Batch
from entrowatch.formats.names import series_name
from entrowatch.offline.analysis import analyze
from entrowatch.times import SECOND
from tests.support.routines import START

RELEASES = ("7d9f8b6c5d", "5c6b7d8f9b", "6f7c8d9b5c")


class Pods:
    """`values` has a row of all minutes for each series, with NaN where it does not live."""

    def __init__(self, minutes, seed=0):
        self.minutes, self.rng, self.values = minutes, np.random.default_rng(seed), {}
        self.run("cart", 0, minutes)

    def run(self, service, start, end, release=RELEASES[0], pods=3, slow=1, **labels):
        for _ in range(pods):
            suffix = "".join(self.rng.choice(list("bcdfghjklmnpqrstvwxz"), 5))
            own = {"namespace": "shop", "pod": f"{service}-{release}-{suffix}", **labels}
            noise = self.rng.lognormal(0, 0.05, self.minutes)
            self.add("latency_ms", own, start, end, 80 * slow * noise)
            self.add(
                "requests_total", own, start, end, self.rng.poisson(600, self.minutes).cumsum()
            )
            self.add("up", own, start, end, np.ones(self.minutes))
        return self

    def add(self, metric, labels, start, end, values):
        row = self.values[series_name(metric, labels)] = np.full(self.minutes, np.nan)
        row[start:end] = values[start:end].round(2)

    def batch(self):
        table = np.array(list(self.values.values()))
        owners, minutes = np.nonzero(np.isfinite(table))
        times = (START + 60 * minutes) * SECOND
        return Batch(list(self.values), owners.astype(np.int32), times, table[owners, minutes])

    def analysis(self, rules=None):
        return analyze(self.batch(), rules or Rules())


def slow_release(at=500, rollback=560, minutes=620):
    pods = Pods(minutes).run("pay", 0, at, version="1.0")
    pods.run("pay", at, rollback, RELEASES[1], slow=3, version="1.1")
    return pods.run("pay", rollback, minutes, version="1.0")
