"""A generated fleet as a service gets it, and the incidents that `detect` finds in the same."""

import time

import numpy as np

from entrowatch.config.rules import Rules
from entrowatch.formats.batch import Batch
from entrowatch.offline.analysis import analyze
from entrowatch.times import SECOND
from tests.support.fleets import Fleet
from tests.support.waiting import eventually

POINTS = 760
RACK_FAULT, HOST_FAULT = range(500, 540), range(640, 680)


def two_faults(seed=0):
    """All 20 series of rack r1 rise and return; later the 4 of host h3-0."""
    fleet = Fleet(points=POINTS, seed=seed)
    fleet.shift(30, RACK_FAULT.start, RACK_FAULT.stop, rack="r1")
    return fleet.shift(40, HOST_FAULT.start, HOST_FAULT.stop, host="h3-0")


class Replay:
    """A point a minute, the last of them `ago` seconds before now."""

    def __init__(self, fleet, ago=0):
        self.names, self.values = fleet.names, fleet.values
        count = self.values.shape[1]
        self.times = int(time.time()) - ago - 60 * np.arange(count)[::-1]

    def body(self, start=0, stop=None):
        times = self.times[start:stop].tolist()
        return [
            {"series": name, "values": values[start:stop].tolist(), "timestamps": times}
            for name, values in zip(self.names, self.values, strict=True)
        ]

    def send(self, server, start=0, stop=None):
        assert not server.post(self.body(start, stop))["rejected"]

    def batch(self, start=0, stop=None):
        times, values = self.times[start:stop], self.values[:, start:stop]
        owners = np.repeat(np.arange(len(values), dtype=np.int32), len(times))
        return Batch(self.names, owners, np.tile(times * SECOND, len(values)), values.ravel())

    def detected(self):
        return analyze(self.batch(), Rules()).incidents


def listed(server, count, **parameters):
    """The incidents, once there are that many."""

    def enough():
        found = server.get("/v1/incidents", **parameters)["incidents"]
        return len(found) >= count and found

    return eventually(enough, pause=0.2)


def whole(server, incidents):
    """As `detect` would give them."""
    found = [server.get(f"/v1/incidents/{incident['id']}") for incident in incidents]
    return [{key: value for key, value in one.items() if key != "cursor"} for one in found]
