"""Debian's Prometheus holds the same samples, and must give the same answers."""

import json
import subprocess
from contextlib import suppress

import httpx
import pytest

from entrowatch import normalized_entropy
from entrowatch.times import parse_time
from tests.support.promql import Api
from tests.support.redis_server import free_port
from tests.support.service import Server
from tests.support.streams import FIRST_TIME, stepping
from tests.support.waiting import eventually

pytestmark = pytest.mark.system

T = FIRST_TIME
# Prometheus 2 includes a range's left edge; 3 does not, nor do we. No sample here falls on one.
SERIES = [
    ("cpu", {"host": "web-1", "zone": "a"}, 15, stepping(200, 200, 100, seed=1)),
    ("cpu", {"host": "web-2", "zone": "b"}, 15, stepping(400, seed=2)),
    ("cpu", {"host": 'db "1"\\é'}, 7, stepping(300, 300, seed=3)),
    ("queue", {"zone": "a"}, 20, [float(i % 7) for i in range(300)]),
    ("slow.disk", {}, 600, stepping(12, seed=4)),
]
SELECTORS = [
    "entrowatch_value",
    "entrowatch_entropy",
    'entrowatch_score{metric="cpu"}',
    'entrowatch_value{host!="web-1"}',
    'entrowatch_value{host=~"web-.*",zone!~"b|c"}',
    'entrowatch_value{host=~"web"}',
    'entrowatch_value{zone=""}',
    'entrowatch_value{zone=~"a|"}',
    r'entrowatch_value{metric=~"slow\\.disk"}',
    r'entrowatch_value{metric=~"(queue|slow\\.disk)"}',
    r'entrowatch_value{host="db \"1\"\\é"}',
    "entrowatch_value{host=~`(?i)WEB-\\d`}",
    '{__name__=~"entrowatch_(value|score)",zone="a"}',
    '{metric="queue"}',
    'entrowatch_value{kind="level_up"}',
    '{zone!="",kind=""}',
    '{host!~"x*",kind=""}',
    "unknown",
]
QUERIES = [
    *SELECTORS,
    *(
        f"{f}_over_time(entrowatch_value[4m])"
        for f in ("avg", "count", "last", "max", "min", "sum")
    ),
    *(f"entrowatch_value {sign} 3" for sign in ("==", "!=", ">", "<", ">=", "<=", "+", "-", "/")),
    *(f"{f} by (zone) (entrowatch_value)" for f in ("avg", "count", "max", "min", "sum")),
    "0.8 > entrowatch_entropy > 0.1",
    "entrowatch_score >= bool 1",
    "100 / entrowatch_value",
    "-(entrowatch_value * 2) # a comment",
    "max(entrowatch_value / 0)",
    "entrowatch_value offset 10m",
    "min_over_time((entrowatch_entropy[1h] offset -7m))",
    "sum without (host) (entrowatch_value)",
    'count by (__name__) ({metric="queue"})',
    "last_over_time(entrowatch_change[30m])",
    'count_over_time(entrowatch_change{host="web-1"}[15m]) > 0',
    "count by (kind) (last_over_time(entrowatch_change[1d]))",
    "1 + 2 * 3",
    "2 > bool 1",
    "0 / 0",
]
# Lists name a series under entrowatch_entropy while it is still warming up, as slow.disk is.
LISTED = [selector.replace("_entropy", '_entropy{zone="a"}') for selector in SELECTORS]
MATCHES = [
    *([s] for s in LISTED),
    ["entrowatch_change"],
    ['{host!=""}'],
    ['{zone="b"}', '{metric="queue"}'],
]


def samples_of(server):
    """Send the series; give each sample as metric, labels, seconds and value."""
    for metric, own, interval, values in SERIES:
        times, labels = (
            [T + 0.25 + i * interval for i in range(len(values))],
            own | {"metric": metric},
        )
        points = {"series": metric, "labels": own, "values": values, "timestamps": times}
        for change in server.post(points)["changes"]:
            more = {"change_id": change["id"], "kind": change["kind"], "summary": change["summary"]}
            onset, detected = (parse_time(change[key]) for key in ("change_time", "detected_time"))
            yield "change", labels | more, detected // 10**6 / 1000, onset // 10**6
        history = server.get("/v1/history", series=metric + braces(own))["points"]
        entropies = normalized_entropy(values).tolist() if len(values) >= 100 else []
        scores = [point["score"] for point in history]
        for name, column in (("value", values), ("entropy", entropies), ("score", scores)):
            for time, value in zip(times[len(times) - len(column) :], column, strict=True):
                yield name, labels, time, value


def braces(labels):
    return (
        "{" + ",".join(f"{k}={json.dumps(v, ensure_ascii=False)}" for k, v in labels.items()) + "}"
    )


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    """Our API and the real one."""
    folder, address = tmp_path_factory.mktemp("prometheus"), f"127.0.0.1:{free_port()}"
    with Server(folder) as server, httpx.Client(timeout=60, trust_env=False) as http:
        lines = [f"entrowatch_{n}{braces(on)} {v!r} {t}\n" for n, on, t, v in samples_of(server)]
        assert sum("_change" in line for line in lines) >= 3
        (folder / "samples").write_text("".join(lines) + "# EOF\n", encoding="utf-8")
        (folder / "empty.yml").touch()
        load = ["promtool", "tsdb", "create-blocks-from", "openmetrics", "samples", "tsdb"]
        subprocess.run(load, cwd=folder, check=True)
        options = ["--config.file=empty.yml", "--storage.tsdb.path=tsdb"]
        command = ["prometheus", *options, f"--web.listen-address={address}"]

        def ready():
            with suppress(httpx.TransportError):
                return http.get(f"http://{address}/-/ready").is_success

        with subprocess.Popen(command, cwd=folder) as prometheus:
            try:
                eventually(ready)
                yield Api(server.http), Api(http, f"http://{address}")
            finally:
                prometheus.kill()


def assert_same(ours, theirs):
    assert ours["resultType"] == theirs["resultType"]
    (our_keys, our_values), (their_keys, their_values) = flattened(ours), flattened(theirs)
    assert our_keys == their_keys
    assert our_values == pytest.approx(their_values, rel=1e-14, abs=1e-9, nan_ok=True)


def flattened(data):
    scalar = data["resultType"] == "scalar"
    samples = sorted(
        (sorted(series["metric"].items()), time, value)
        for series in ([{"metric": {}, "value": data["result"]}] if scalar else data["result"])
        for time, value in series.get("values") or [series["value"]]
    )
    assert all(isinstance(sample[2], str) for sample in samples)
    return [sample[:2] for sample in samples], [float(sample[2]) for sample in samples]


@pytest.mark.parametrize("query", QUERIES)
def test_range_queries(both, query):
    for start, end, step in (
        (T - 600, T + 9000, 30),
        (T + 1000.5, T + 1600, "7s"),
        ("2023-11-14T00:00:00Z", "2023-11-15T05:00:00+02:00", "1h"),
        (T + 3000, T + 3000, 0.5),
    ):
        fields = {"query": query, "start": start, "end": end, "step": step}
        assert_same(*(api.data("query_range", **fields) for api in both))


@pytest.mark.parametrize(
    "query", [*QUERIES, "entrowatch_change", '{zone="a"}[10m]', "entrowatch_value[1m] offset 5m"]
)
def test_instant_queries(both, query):
    for time in (T - 1, T + 1, T + 2200.5, T + 3200, T + 6200, T + 7000, T + 10**6):
        assert_same(*(api.data("query", "GET", query=query, time=time) for api in both))


@pytest.mark.parametrize("match", [[], *MATCHES], ids=str)
def test_labels_and_series(both, match):
    ours, theirs = (api.data("labels", match=match) for api in both)
    assert ours == theirs
    for label in ("__name__", "metric", "host", "zone", "kind", "summary", "unknown"):
        assert both[0].values(label, *match) == both[1].values(label, *match)
    if match:
        ours, theirs = ([sorted(s.items()) for s in a.data("series", match=match)] for a in both)
        assert sorted(ours) == sorted(theirs)


SPAN = {"query": "entrowatch_value", "start": T, "end": T + 60, "step": 1}
BAD_QUERIES = [
    "",
    "x{",
    "{}",
    "x{,}",
    "x[5]m",
    '{a=~".*"}',
    'x{a=~"("}',
    r'x{a=~"(a)\\1"}',
    "1 > 2",
    "nope(x)",
]


@pytest.mark.parametrize(
    ("path", "fields"),
    [
        *(("query", {"query": query}) for query in BAD_QUERIES),
        ("query", {"query": "max_over_time(entrowatch_value)"}),
        ("query", {"query": '{metric="queue"} + 1', "time": T + 3000}),
        ("query", {"query": "1", "time": "noon"}),
        ("query", {"query": "1", "timeout": "soon"}),
        ("query_range", {"query": "1"}),
        ("query_range", SPAN | {"end": T - 1}),
        ("query_range", SPAN | {"end": T + 11_001}),
        ("query_range", SPAN | {"query": "entrowatch_value[5m]"}),
        *(("query_range", SPAN | {"step": step}) for step in (0, -1, "", "5 minutes", "1s1m")),
        ("series", {}),
        ("series", {"match": ["sum(x)"]}),
        ("series", {"match": ['{a=""}']}),
        ("labels", {"start": "noon"}),
    ],
    ids=str,
)
def test_errors(both, path, fields):
    ours, theirs = (api.send(path, **fields) for api in both)
    assert ours.status_code == theirs.status_code >= 400
    assert ours.json().keys() == theirs.json().keys()
    assert ours.json()["errorType"] == theirs.json()["errorType"]
