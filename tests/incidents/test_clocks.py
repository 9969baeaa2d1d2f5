"""A sender whose clock is fast gets the incidents that it would with a right one."""

import time

import numpy as np
import pytest

from entrowatch.config.rules import Rules
from entrowatch.detection.incidents.allowance import DEFAULT_FALSE_INCIDENTS_PER_WEEK
from entrowatch.formats.batch import Batch
from entrowatch.incidents.clocks import Clocks
from entrowatch.incidents.grouping import Grouping
from entrowatch.offline.analysis import analyze
from entrowatch.store.arrivals import Arrival
from entrowatch.times import SECOND, parse_time
from tests.support.replay import listed

START, POINTS, FAULT = 1_740_960_000 * SECOND, 1500, range(1200, 1220)
NAMES = [f'm{n % 6}{{host="h{n // 6}"}}' for n in range(30)]
FAST = np.arange(len(NAMES)) < 6
VALUES = np.random.default_rng(0).normal(20, 1, (len(NAMES), POINTS))
VALUES[FAST, FAULT.start : FAULT.stop] *= 10


def signals_with(lead):
    """Of a point a second: each one's series, itself, and the second in which it was sent."""
    times = START + SECOND * (np.arange(POINTS) + lead * FAST[:, None])
    owners = np.arange(len(NAMES), dtype=np.int32).repeat(POINTS)
    results = analyze(Batch(NAMES, owners, times.ravel(), VALUES.ravel()), Rules()).series
    names = np.array([result.series for result in results for _ in result.signals])
    signals = np.concatenate([result.signals for result in results])
    return names, signals, (signals["time"] - START) // SECOND - lead * np.isin(names, NAMES[:6])


def closed_incidents(lead, flush):
    """The senders flush their points every so many seconds."""
    names, signals, sent = signals_with(lead)
    grouping, updates = Grouping(DEFAULT_FALSE_INCIDENTS_PER_WEEK), []
    for second in range(POINTS):
        wall, arrivals = START + second * SECOND, []
        if second % flush == 0:
            arrivals.append(Arrival(wall - (flush - 1) * SECOND, wall, wall, True, True))
            if (due := (second - flush < sent) & (sent <= second)).any():
                grouping.add(names[due].tolist(), signals[due], [], wall)
        grouping.hear(1, arrivals)
        updates += grouping.advance([], wall)
    return [incident for reason, incident in updates if reason == "closed"]


@pytest.mark.parametrize("flush", [1, 10])
@pytest.mark.parametrize("lead", [7, 90, 590])
def test_a_brief_fault_keeps_its_time_and_its_length(lead, flush):
    [right], [fast] = closed_incidents(0, flush), closed_incidents(lead, flush)
    assert (fast["labels"], fast["series_count"]) == ({"host": "h0"}, 6)
    for moment in ("start_time", "detected_time", "end_time"):
        assert abs(parse_time(fast[moment]) - parse_time(right[moment])) <= flush * SECOND


def test_a_service_opens_an_incident_that_lies_in_the_past(start_server):
    server, sent = start_server(), FAULT.stop + 15
    times = int(time.time()) - np.arange(sent)[::-1] + 90 * FAST[:, None]
    server.post(
        [
            {"series": name, "values": values[:sent].tolist(), "timestamps": own.tolist()}
            for name, values, own in zip(NAMES, VALUES, times, strict=True)
        ]
    )
    [incident] = listed(server, 1)
    assert (incident["labels"], incident["series_count"]) == ({"host": "h0"}, 6)
    start, detected = (parse_time(incident[key]) for key in ("start_time", "detected_time"))
    assert start <= detected <= time.time_ns()


def corrected(clocks, wall, *times):
    """Signals of one series and these times, each with a start 30 seconds before. In seconds."""
    signals = np.array([(t, t - 30) for t in times], [("time", "i8"), ("start", "i8")])
    signals.view(np.int64)[:] *= SECOND
    moved = clocks.corrected(["cpu"] * len(times), signals, wall * SECOND)
    assert (moved["time"] - moved["start"] == 30 * SECOND).all()
    return (moved["time"] / SECOND).round().tolist()


def test_a_lead_holds_through_delays_and_ends_when_the_clock_is_set():
    clocks = Clocks()
    assert corrected(clocks, 1000, 1070, 1090) == [980, 1000]
    assert corrected(clocks, 1040, 1100) == [1010]
    assert corrected(clocks, 1200, 1202) == [1202]


def test_a_lead_that_grows_keeps_the_order():
    clocks = Clocks()
    assert corrected(clocks, 1000, 1090) == [1000]
    assert corrected(clocks, 1001, 1091, 1300) == [1000, 1006]
