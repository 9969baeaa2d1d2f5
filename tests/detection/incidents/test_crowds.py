"""Departures that are each within chance for a large fleet, and many."""

import numpy as np
import pytest

from entrowatch.detection.incidents.grouper import Grouper
from entrowatch.detection.signals import AWAY, PRESENT, SIGNAL
from entrowatch.formats.names import split_name
from entrowatch.times import SECOND

NOW = 1_750_000_000 * SECOND
NAMES = [f'm{i % 20}{{host="h{i // 20}",zone="z{i // 1000}"}}' for i in range(10_000)]


@pytest.mark.parametrize(
    ("departing", "sizes"), [(NAMES[:1000], [1000]), (NAMES[::49], [])], ids=["a zone", "scattered"]
)
def test_a_whole_zone_is_an_incident_and_one_series_in_fifty_is_not(departing, sizes):
    grouper, present = Grouper(split_name), np.zeros(len(NAMES), SIGNAL)
    present["type"], present["time"] = PRESENT, NOW
    grouper.add(NAMES, present)
    left = np.zeros(len(departing), SIGNAL)
    left["type"], left["interval"], left["surprise"], left["after"] = AWAY, 15 * SECOND, 0.6, 1
    left["time"] = left["start"] = NOW + 1800 * SECOND
    grouper.add(departing, left)
    updates = grouper.advance(NOW + 1802 * SECOND)
    assert [update.incident["series_count"] for update in updates] == sizes
