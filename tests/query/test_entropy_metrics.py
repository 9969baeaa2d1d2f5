import subprocess

import pytest
from prometheus_client.parser import text_string_to_metric_families

from entrowatch import normalized_entropy
from tests.support.streams import body, stepping

ODD_LABELS = [
    {"a.b": "1"},
    {"a_b": "1"},
    {"a.b": "2", "a_b": "3"},
    {"metric": "m", "1st": 'say "é"\\\n'},
]


def scrape(server, match):
    reply = server.http.get("/metrics/entropy", params={"match": match})
    assert reply.status_code == 200 and "version=0.0.4" in reply.headers["content-type"]
    return reply.text


def samples(text):
    return {family.name: family.samples for family in text_string_to_metric_families(text)}


def test_the_selected_series_have_their_entropy_once_the_window_is_full(server, name):
    values = stepping(150)
    lengths = {"full": 150, "young": 5, "other": 150}
    server.post([body(f'{name}{{host="{host}"}}', values[:n]) for host, n in lengths.items()])
    found = samples(scrape(server, f'{name}{{host!="other"}}'))
    [entropy] = found["entrowatch_entropy"]
    assert entropy.labels == {"metric": name, "host": "full"}
    assert entropy.value == pytest.approx(normalized_entropy(values)[-1])
    assert [score.labels["host"] for score in found["entrowatch_score"]] == ["full", "young"]
    assert name not in server.http.get("/metrics").text


def test_respelled_labels_keep_series_apart(server, name):
    server.post([body(name, [1]) | {"labels": labels} for labels in ODD_LABELS])
    found = [sample.labels for sample in samples(scrape(server, name))["entrowatch_score"]]
    assert all(labels.pop("metric") == name for labels in found)
    assert sorted(found, key=sorted) == [
        {"exported_metric": "m", "_st": 'say "é"\\\n'},
        {"a_b": "1"},
        {"a_b": "3", "exported_a_b": "2"},
        {"exported_a_b": "1"},
    ]


def test_our_own_metrics_are_not_offered_again_when_they_are_written_back(server, name):
    server.post([body(f'{m}{{test="{name}"}}', [1]) for m in ("entrowatch_score", name)])
    found = samples(scrape(server, f'{{test="{name}"}}'))["entrowatch_score"]
    assert [sample.labels["metric"] for sample in found] == [name]


def test_a_bad_selector_is_named(server):
    assert server.get("/metrics/entropy", 422, match="a{")["field"] == "match"


@pytest.mark.system
def test_prometheus_accepts_the_text(server, name):
    server.post([body(name, stepping(100)) | {"labels": labels} for labels in ODD_LABELS])
    text = scrape(server, name)
    assert text.count(name) == 2 * len(ODD_LABELS)
    subprocess.run(["promtool", "check", "metrics"], input=text.encode(), check=True)
