"""A fleet of two services, of which `pay` gets a slow release or stops. Times are seconds."""

import csv
import io

import numpy as np

from entrowatch.formats.names import series_name

INTERVAL, BEFORE, AFTER = 15, 500, 45
OLD, NEW = "7d9c5b6f4d", "5c8f7b9d66"


def pod(service, template, number):
    letters = "".join("bcdfghjklm"[int(digit)] for digit in f"{number:05}")
    return f"{service}-{template}-{letters}"


class Release:
    """It ends at `end`. With `stops`, no pod takes the place of the old ones."""

    def __init__(self, end, pods=4, stops=False, version="2.0", metric="latency"):
        self._start, self._rng = int(end) - INTERVAL * (BEFORE + AFTER), np.random.default_rng(0)
        self.time, self.end, self.points = self._start + INTERVAL * BEFORE, int(end), []
        self.old = self._add(metric, "pay", OLD, pods, range(BEFORE), 100, "1.0")
        self._add(metric, "web", OLD, 3, range(BEFORE + AFTER), 40, "1.0")
        later = range(BEFORE, BEFORE + AFTER)
        self.new = [] if stops else self._add(metric, "pay", NEW, pods, later, 300, version)

    def table(self):
        text = io.StringIO()
        rows = [
            (time, series["series"], value)
            for series in self.points
            for time, value in zip(series["timestamps"], series["values"], strict=True)
        ]
        csv.writer(text).writerows([("timestamp", "series", "value"), *sorted(rows)])
        return text.getvalue()

    def _add(self, metric, service, template, pods, steps, level, version):
        names = [
            series_name(metric, {"pod": pod(service, template, number), "version": version})
            for number in range(pods)
        ]
        times = [self._start + INTERVAL * step for step in steps]
        for name in names:
            values = (level * self._rng.uniform(0.9, 1.1, len(times))).round(2).tolist()
            self.points.append({"series": name, "timestamps": times, "values": values})
        return names
