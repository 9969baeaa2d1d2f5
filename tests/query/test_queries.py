import pytest

from entrowatch import normalized_entropy
from entrowatch.store.keys import SeriesKeys
from entrowatch.times import parse_time
from tests.support.promql import Api
from tests.support.streams import FIRST_TIME, body, minutes, stepping

T = FIRST_TIME


def value_of(name):
    return f'entrowatch_value{{metric="{name}"}}'


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_grafanas_health_check(api, method):
    data = api.data("query", method, query="1+1", time=4)
    assert data == {"resultType": "scalar", "result": [4, "2"]}


def test_what_grafana_probes_at_load(api):
    assert "features" not in api.data("status/buildinfo", "GET")
    assert api.data("rules", "GET") == {"groups": []}
    assert api.data("query_exemplars", query="test") == []
    assert len(api.data("metadata", "GET", limit=40000)) == 4
    assert list(api.data("metadata", "GET", metric="entrowatch_score")) == ["entrowatch_score"]
    assert "/query_range" in api.error("targets", 404)


def test_a_series_offers_its_history(server, api, name):
    values = stepping(150, 100)
    server.post(body(f'{name}{{host="a"}}', values))
    found = api.range(f'{{metric="{name}",kind=""}}', T, T + 249 * 60, "1m")
    labels = [series["metric"] for series in found]
    assert [one.pop("__name__")[11:] for one in labels] == ["entropy", "score", "value"]
    assert labels == [{"metric": name, "host": "a"}] * 3
    entropy, score, value = ([float(v) for _, v in series["values"]] for series in found)
    history = server.get("/v1/history", series=f'{name}{{host="a"}}')["points"]
    assert value == values and score == [point["score"] for point in history]
    assert entropy == pytest.approx(normalized_entropy(values), abs=1e-9)
    assert [time for time, _ in found[0]["values"]] == minutes(151, 99)


def test_without_a_time_the_newest_point_is_given(server, api, name):
    server.post({"series": name, "value": 6.5})
    [series] = api.data("query", query=value_of(name))["result"]
    assert series["value"][1] == "6.5"


def test_ranges_and_lookback_leave_out_their_left_edge(server, api, name):
    server.post(body(name, [1, 2, 4]))
    assert api.instant(f"sum_over_time({value_of(name)}[2m])", T + 120)[0]["value"][1] == "6"
    assert api.instant(f"{value_of(name)}[2m]", T + 120)[0]["values"][0] == [T + 60, "2"]
    assert api.instant(value_of(name), T + 419.999)[0]["value"] == [T + 419.999, "4"]
    assert api.instant(value_of(name), T + 420) == []


def test_a_counter_is_its_rate(server, api, name):
    server.post(body(f"{name}_total", [0, 120, 300]))
    [series] = api.range(value_of(f"{name}_total"), T, T + 120, 60)
    assert series["values"] == [[T + 60, "2"], [T + 120, "3"]]


def test_extreme_values_survive(server, api, name):
    values = [1.7e308, 1.7e308, -0.0, 5e-324, 100.0]
    server.post(body(name, values))
    [series] = api.range(value_of(name), T, T + 240, 60)
    assert [float(value) for _, value in series["values"]] == values
    [mean] = api.instant(f"avg_over_time({value_of(name)}[5m])", T + 60)
    assert float(mean["value"][1]) == 1.7e308
    [series] = api.range(f"{value_of(name)} / 0", T + 60, T + 120, 60)
    assert [value for _, value in series["values"]] == ["+Inf", "NaN"]


def test_a_change_stands_once_at_its_onset_whatever_the_step(server, api, name):
    changes = server.post(body(name, stepping(300, 300, 300)))["changes"]
    assert len(changes) == 2
    expected = {c["id"]: parse_time(c["change_time"]) // 10**6 for c in changes}
    for step in (7, 60, 3600, 86_400, 30 * 86_400):
        start, end = (time // step * step for time in (T, T + 900 * 60))
        found = api.range(f'entrowatch_change{{metric="{name}"}}', start, end, step)
        shown = [(s["metric"]["change_id"], int(v)) for s in found for _, v in s["values"]]
        assert sorted(shown) == sorted(expected.items())


def test_a_change_is_shown_by_its_onset_and_alerts_by_its_detection(server, api, name):
    [change] = server.post(body(name, stepping(300, 100)))["changes"]
    onset, detected = (parse_time(change[key]) // 10**9 for key in ("change_time", "detected_time"))
    selector = f'entrowatch_change{{metric="{name}"}}'
    assert len(api.range(selector, onset - 5, onset + 5, 1)) == 1
    assert api.range(selector, onset + 1, detected + 600, 1) == []
    assert api.range(selector, onset - 600, onset - 1, 1) == []
    assert api.instant(selector, detected - 1) == api.instant(selector, detected + 300) == []
    [series] = api.instant(f"{selector} > 0", detected)
    assert series["value"] == [detected, f"{onset}000"]
    assert series["metric"] == {
        "__name__": "entrowatch_change",
        "metric": name,
        "change_id": change["id"],
        "kind": "level_up",
        "summary": change["summary"],
    }
    assert api.instant(f'entrowatch_change{{metric="{name}",kind="level_down"}}', detected) == []
    server.http.delete("/v1/series", params={"series": name})
    assert api.instant(selector, detected) == []


def test_own_labels_give_way_as_in_prometheus(server, api, name):
    labels = {"metric": "m", "exported_metric": "e", "kind": "Pod", "service.name": 'a"\\\né'}
    server.post(body(name, stepping(300, 100)) | {"labels": labels})
    exposed = {
        "metric": name,
        "exported_metric": "e",
        "exported_exported_metric": "m",
        "exported_kind": "Pod",
        "service.name": 'a"\\\né',
    }
    matchers = rf'metric="{name}",exported_kind="Pod","service.name"="a\"\\\né"'
    [value] = api.instant(f"entrowatch_value{{{matchers}}}", T)
    assert value["metric"] == {"__name__": "entrowatch_value"} | exposed
    [change] = api.range(f"entrowatch_change{{{matchers}}}", T, T + 86_400, 3600)
    assert change["metric"].items() >= (exposed | {"kind": "level_up"}).items()
    assert api.instant(f'entrowatch_value{{metric="{name}",kind="Pod"}}', T) == []
    [counted] = api.instant(f'count by ("service.name") ({value_of(name)})', T)
    assert counted["metric"] == {"service.name": labels["service.name"]}

    assert api.data("labels", match=[value_of(name)]) == sorted([*exposed, "__name__"])
    assert set(api.data("labels")) >= {*exposed, "kind", "summary", "change_id"}
    assert api.values("U__service_2e_name", value_of(name)) == [labels["service.name"]]
    assert "Pod" in api.values("exported_kind") and "Pod" not in api.values("kind")
    assert name in api.values("metric") and "m" not in api.values("metric")


def test_lists_say_when_they_are_cut(server, api, name):
    server.post([{"series": f'{name}{{n="{n}"}}', "value": 1} for n in range(5)])
    for path in ("series", "label/n/values"):
        reply = api.send(path, match=[value_of(name)], limit=3).json()
        assert len(reply["data"]) == 3 and "truncated" in reply["warnings"][0]
        assert "warnings" not in api.send(path, match=[value_of(name)], limit=5).json()


@pytest.mark.parametrize(
    "query",
    [
        "rate(entrowatch_value[5m])",
        "topk(3, entrowatch_value)",
        "entrowatch_value / entrowatch_score",
        "entrowatch_value or entrowatch_score",
        "max_over_time(entrowatch_value[1h:1m])",
        "entrowatch_value @ 100",
        "entrowatch_value ^ 2",
        '"text"',
    ],
)
def test_the_rest_of_promql_is_refused_with_what_is_supported(api, query):
    message = api.error("query", query=query)
    assert "is not supported" in message and "max_over_time" in message


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("(" * 30_000 + "1" + ")" * 30_000, "400 names"),
        ("1+" * 30_000 + "1", "400 names"),
        ("-" * 30_000 + "x", "400 names"),
        ('1 # "\n' + "+1" * 20_000 + '#"', "400 names"),
        ("x" * 70_000, "65,536 characters"),
        ("x" * 300_000, "a form may have"),
        ('x{a=~"\\\\pL{1000}{1000}"}', "regular expression"),
        ('x{a="', "unterminated"),
        ("x offset 1e30", "out of range"),
        ("x[1e18]", "too large"),
        ("x offset 1e14", "too large"),
        ('x{a="1" or a="2"}', "regular expression"),
    ],
    ids=lambda text: text[:20],
)
def test_oversized_and_odd_queries_are_refused(api, query, cause):
    assert cause in api.error("query", query=query)


@pytest.mark.parametrize("query", ["(" * 199 + "1" + ")" * 199, "-" * 398 + "1", "1*" * 199 + "1"])
def test_the_deepest_queries_that_are_allowed_run(api, query):
    assert api.instant(query, 4) == [4, "1"]


def test_work_is_bounded(start_server):
    server = start_server()
    api = Api(server.http)
    server.post([body(f'wide{{n="{n}"}}', [1]) for n in range(2000)])
    server.post([body(f'long{{n="{n}"}}', stepping(10_000)) for n in range(2)])

    def refusal(query, steps, status=422, **more):
        span = {"start": T + 600_000, "end": T + 600_000 + steps, "step": 1}
        return api.error("query_range", status, query=query, **span, **more)

    assert "2,000 series times 11,001 steps" in refusal(value_of("wide"), 11_000)
    assert "too many points" in refusal(f"last_over_time({value_of('wide')}[1y])", 2000)
    assert "too many samples" in refusal(f"max_over_time({value_of('long')}[1y])", 11_000)
    assert "timed out" in refusal(value_of("wide"), 10, 503, timeout="1ms")
    assert api.instant("count(entrowatch_value)", T)[0]["value"][1] == "2002"


def test_a_damaged_series_is_a_warning_and_a_lost_store_an_error(start_server, redis_server):
    server = start_server(redis_url=redis_server.url)
    api = Api(server.http)
    server.post([body("sound", [1]), body("broken", [2])])
    redis_server.client.set(SeriesKeys.of("broken").live, b"junk")
    reply = api.send("query", query="entrowatch_value", time=T).json()
    assert [series["metric"]["metric"] for series in reply["data"]["result"]] == ["sound"]
    assert reply["warnings"][0].startswith("broken cannot be read")
    redis_server.kill()
    assert "Redis" in api.error("query", 503, query="entrowatch_value")


def test_costly_expressions_select_like_cheap_ones(server, api, name):
    """They are matched on a thread."""
    labels = {"kind": "k" * 900}
    [change] = server.post(body(name, stepping(300, 100)) | {"labels": labels})["changes"]
    for label in ("summary", "exported_kind"):
        for count, found in ((900, [change["id"]]), (901, [])):
            match = f'entrowatch_change{{metric="{name}",{label}=~".*k{{{count}}}.*"}}'
            assert api.values("change_id", match) == found
