"""Routine work that a series must be watched for days to learn. Times are minutes from `START`."""

import numpy as np

from entrowatch.times import SECOND, parse_time
from tests.support.service import receive
from tests.support.sinks import metric
from tests.support.waiting import eventually

START = 1_740_960_000
"""A Monday, 00:00 UTC."""
HOUR, DAY = 60, 1440
HISTORY = 100
"""A setting that retains four to eight hours."""


def nightly_job(minutes, seed=0):
    """Noise of 1 around 20, and 40 more from 02:00 to 03:00."""
    running = np.arange(minutes) % DAY // HOUR == 2
    return (np.random.default_rng(seed).normal(20, 1, minutes) + 40 * running).round(1)


def bursts(minutes, seed=0):
    """The same noise, and 40 more for ten minutes every four to six hours."""
    values = np.random.default_rng(seed).normal(20, 1, minutes)
    gaps = np.random.default_rng([seed, 1]).integers(4 * HOUR, 6 * HOUR, minutes // HOUR)
    for start in gaps.cumsum():
        values[start : start + 10] += 40
    return values.round(1)


def seconds(start, end):
    return (START + 60 * np.arange(start, end)).tolist()


def body(values_by_series, start, end):
    """For `POST /v1/points`: these minutes of each series, less those that are NaN."""
    times, parts = np.array(seconds(start, end)), []
    for name, values in values_by_series.items():
        if (known := np.isfinite(part := values[start:end])).any():
            points = {"values": part[known].tolist(), "timestamps": times[known].tolist()}
            parts.append({"series": name} | points)
    return parts


def send(server, values_by_series, start, end, step=2 * HOUR):
    """Returns the changes in the receipts."""
    changes = []
    for first in range(start, end, step):
        receipt = server.post(body(values_by_series, first, min(first + step, end)))
        assert not receipt["rejected"]
        changes += receipt["changes"]
    return changes


def wait_for_rebuilds(server):
    """Of the series that have had a point since the start or the last reload."""
    eventually(lambda: not metric(server, "entrowatch_rebuilds_waiting"))


def messages_until(server, after, time):
    """What subscribers are told of incidents, until one opens that was detected from then on."""
    messages = []
    with server.socket("/v1/ws/incidents", after=after) as socket:
        while not messages or minute(messages[-1]["detected_time"]) < time:
            messages.append(receive(socket))
    return messages


def minute(time):
    return (parse_time(time) // SECOND - START) // 60
