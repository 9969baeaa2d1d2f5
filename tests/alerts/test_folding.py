import time

import pytest

from entrowatch.query.folding import folded
from tests.support.releases import Release
from tests.support.waiting import eventually


def entry(series, kind="level_up", **more):
    return {"series": series, "kind": kind, "importance": 3, "summary": f"{series} moved", **more}


def summaries(entries, total=0):
    return [fold.summary for fold in folded(entries, total)]


def test_only_members_that_did_the_same_are_folded():
    up = [entry(f'cpu{{host="{host}",team="x"}}', family="cpu") for host in "ab"]
    down = entry('cpu{host="c",team="x"}', "level_down", family="cpu")
    assert summaries([up[0], down, up[1]]) == [
        'cpu{team="x"}, 2 hosts: the first moved',
        down["summary"],
    ]
    assert "at least 2 hosts" in summaries(up, total=30)[0]


def test_two_containers_of_one_pod_are_not_two_pods():
    entries = [entry(f'cpu{{id="{one}",pod="a"}}', family="cpu") for one in "12"]
    assert summaries(entries) == ['cpu{pod="a"}, 2 series: the first moved']


def test_entries_of_an_earlier_release_stay_apart():
    assert len(summaries([entry('cpu{pod="a"}'), entry('cpu{pod="b"}')])) == 2


@pytest.mark.parametrize(
    ("stops", "line"),
    [
        (False, 'latency{pod="pay-…",version="2.0"}, 30 pods: the first is at '),
        (True, 'latency{pod="pay-…",version="1.0"}, 30 pods: each has stopped'),
    ],
)
def test_slack_counts_a_family_that_is_larger_than_a_brief(start_server, receiver, stops, line):
    chat, hook, common = receiver(), receiver(), {"events": ["incident"], "max_age": "1d"}
    sinks = [{"type": "slack", "url": chat.url}, {"type": "webhook", "url": hook.url}]
    server = start_server(sinks=[sink | common for sink in sinks])
    server.post(Release(time.time(), pods=30, stops=stops).points)
    eventually(lambda: any(f"\n• {line}" in request.json["text"] for request in chat.requests))
    assert chat.requests[-1].json["text"].count("•") == 1
    assert "folds" not in hook.wait(1)[0].json["data"]
