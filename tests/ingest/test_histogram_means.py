import pytest

from tests.support.senders import values
from tests.support.wire import CUMULATIVE, otlp_metric, otlp_point, otlp_request

# (count, sum): steady, idle, a restart, and a restart after which the count is the larger.
READINGS = [(10, 100), (12, 130), (12, 130), (16, 210), (1, 50), (3, 100), (9, 60), (10, 67)]
MEANS = [15, 20, 25, 7]


def histogram(name, readings, first=0):
    points = [
        otlp_point(10 * step, count=count, sum=total)
        for step, (count, total) in enumerate(readings, first)
    ]
    return otlp_metric(name, "histogram", *points, aggregationTemporality=CUMULATIVE)


def export(server, *metrics):
    reply = server.http.post("/v1/metrics", json=otlp_request(*metrics))
    assert (reply.status_code, reply.json()) == (200, {})


@pytest.mark.parametrize("size", [1, 3, len(READINGS)])
def test_means_do_not_depend_on_batching_or_retries(server, name, size):
    for first in range(0, len(READINGS), size):
        for _ in range(2):
            export(server, histogram(name, READINGS[first : first + size], first))
    export(server, histogram(name, READINGS))
    assert values(server, f"{name}_mean") == MEANS


def test_the_reading_before_may_have_come_another_way(server, name):
    earlier = int(otlp_point(0)["timeUnixNano"])
    for suffix, value in zip(("_count", "_sum"), READINGS[0], strict=True):
        server.post({"series": name + suffix, "value": value, "timestamp": earlier})
    export(server, histogram(name, READINGS[1:2], first=1))
    assert values(server, f"{name}_mean") == MEANS[:1]


def test_many_histograms_with_times_of_their_own(server, name):
    export(server, *(histogram(f"{name}_{i}", [(1, 0), (2, i)], first=-i) for i in range(260)))
    assert [values(server, f"{name}_{i}_mean") for i in (0, 9, 10, 259)] == [[0], [9], [10], [259]]
