"""What people are told of releases and stops. benchmarks/accuracy/operations has more cases."""

import numpy as np
import pytest

from entrowatch.config.rules import Rule, Rules
from entrowatch.detection.families.bulletins import PERIOD
from entrowatch.detection.incidents.grouper import Grouper
from entrowatch.detection.incidents.report import restricted
from entrowatch.formats.names import split_name
from entrowatch.times import SECOND
from tests.support.pods import RELEASES, Pods, slow_release
from tests.support.routines import DAY, START, minute


def at(minutes):
    return (START + 60 * minutes) * SECOND


def test_a_slow_release_is_named_and_its_rollback_closes_the_incident():
    [incident] = slow_release().analysis().incidents
    assert incident["summary"].startswith("pay is 3")
    assert (
        " times as slow since its 3 pods were replaced with 1.1 at 08:20 UTC" in incident["summary"]
    )
    assert [one["text"] for one in incident["markers"]] == [
        "pay: its 3 pods were replaced with 1.1"
    ]
    assert (incident["cause"]["kind"], incident["cause"]["version"]) == ("replaced", "1.1")
    assert {(one["against"], one["kind"]) for one in incident["series"]} == {("family", "level_up")}
    assert [one["before"] for one in incident["series"]] == pytest.approx([80] * 3, rel=0.05)
    assert minute(incident["start_time"]) == 500 and 560 <= minute(incident["end_time"]) < 580


def test_without_replica_labels_there_is_no_family_to_judge_by():
    assert slow_release().analysis(Rules([Rule(match="{}", replica_labels=[])])).incidents == []


def test_a_release_that_stays_slow_is_taken_as_it_is_after_a_day():
    pods = Pods(3 * DAY).run("pay", 0, 500).run("pay", 500, 2 * DAY, RELEASES[1], slow=3)
    [incident] = pods.run("pay", 2 * DAY, 3 * DAY, RELEASES[2], slow=3).analysis().incidents
    assert minute(incident["end_time"]) == pytest.approx(500 + DAY, abs=20)


def test_a_stop_is_one_incident_until_the_service_returns():
    [incident] = Pods(900).run("pay", 0, 500).run("pay", 800, 900).analysis().incidents
    assert incident["summary"].startswith("pay has stopped: it has sent nothing since 08:")
    assert [one["kind"] for one in incident["series"]] == ["gone"] * 9
    assert minute(incident["detected_time"]) <= 515 and minute(incident["end_time"]) == 800


def test_a_service_under_a_new_name_has_not_stopped():
    assert Pods(600).run("pay-api", 0, 500).run("pay-http", 498, 600).analysis().incidents == []


def test_a_stop_is_not_swallowed_by_an_older_incident():
    pods = slow_release(rollback=700, minutes=700).run("mail", 0, 620)
    assert [one["cause"]["kind"] for one in pods.analysis().incidents] == ["replaced", "stopped"]


def test_compare_sets_new_series_against_their_family_and_lists_those_that_are_gone():
    pods = slow_release().run("mail", 0, 505)
    moved = pods.analysis().compare(at(500), at(540))["series"]
    assert {(one["kind"], one["against"]) for one in moved[:12]} == {
        ("level_up", "family"),
        ("gone", "family"),
    }
    slow = [one for one in moved[:12] if one["kind"] == "level_up"]
    assert [one["after"] / one["before"] for one in slow] == pytest.approx([3] * 3, rel=0.1)
    assert all("mail" in one["series"] for one in moved if one["kind"] == "gone")
    assert moved[12]["importance"] < 1


def test_compare_takes_a_new_error_counter_to_have_been_zero():
    pods = Pods(600)
    labels = split_name(next(iter(pods.values)))[1] | {"code": "500"}
    pods.add("requests_total", labels, 500, 600, 300.0 * np.arange(600))
    first = pods.analysis().compare(at(500), at(540))["series"][0]
    assert (first["before"], first["after"], first["against"]) == (0, 5, "family")


def played(pods, spans, rules_then=None):
    """What a grouper tells that is saved and loaded between the spans, and its last state."""
    results, state, updates, rules = pods.analysis().series, None, [], Rules()
    for start, end in spans:
        grouper = Grouper(split_name, state=state, membership_of=rules.membership)
        for one in results:
            for add, records in (
                (grouper.add, one.signals),
                (grouper.add_bulletins, one.bulletins),
            ):
                part = records[(at(start) <= records["time"]) & (records["time"] < at(end))]
                if len(part) and rules.has_family(one.series):
                    add([one.series] * len(part), part)
        updates += grouper.advance(at(end) - 1)
        state, rules = grouper.dump(), rules_then or rules
    return updates, state


def test_restarts_change_nothing():
    pods = slow_release().run("mail", 0, 450)
    whole = played(pods, [(0, 620)])[0]
    assert played(pods, [(start, start + 4) for start in range(0, 620, 4)])[0] == whole != []


def test_series_that_a_new_rule_drops_have_not_stopped():
    rules = Rules([Rule(match='{pod=~"pay.*"}', drop=True)])
    assert played(Pods(700).run("pay", 0, 700), [(0, 500), (500, 700)], rules)[0] == []


def test_memory_grows_with_the_families_and_not_with_all_their_members():
    def size(releases):
        pods = Pods(50 * releases)
        for n in range(releases):
            pods.run("pay", 50 * n, 50 * n + 50, f"{n:010}".replace("0", "b"))
        return len(played(pods, [(0, pods.minutes)])[1])

    assert size(200) < 1.2 * size(100)


def names(pods, *words):
    return [name for name in pods.values if all(word in name for word in words)]


@pytest.mark.parametrize("gap", [505, 540])
def test_slow_pods_that_miss_some_scrapes_are_still_slow_afterwards(gap):
    pods = slow_release(rollback=900, minutes=900)
    for name in names(pods, "1.1"):
        pods.values[name][gap : gap + 11] = np.nan
    last = pods.analysis().incidents[-1]
    assert (last["status"], last["series"][0]["against"]) == ("open", "family")


def test_a_members_own_past_still_finds_what_stays_within_the_familys_range():
    pods = Pods(1700).run("pay", 0, 500).run("pay", 500, 1700, RELEASES[1])
    for name in names(pods, "latency", RELEASES[1]):
        pods.values[name][1500:] = 80.5
    assert {one["series"][0]["kind"] for one in pods.analysis().incidents} == {"flatline"}


def test_what_an_exporter_says_of_a_deployment_does_not_hide_its_stop():
    pods = Pods(600).run("pay", 0, 500)
    labels = {"namespace": "shop", "deployment": "pay", "instance": "10.0.0.1:8080"}
    pods.add("kube_deployment_spec_replicas", labels, 0, 600, np.full(600, 3.0))
    assert [one["cause"]["kind"] for one in pods.analysis().incidents] == ["stopped"]


def test_a_short_job_is_not_missed_however_often_it_has_run():
    pods = Pods(2000)
    for start in (100, 700, 1500):
        pods.run("migrate", start, start + 25, pods=1, env="batch")
    assert pods.analysis().incidents == []


def test_a_workload_with_a_senders_label_of_its_own_is_not_monitoring():
    [incident] = Pods(600).run("pay", 0, 500, env="prod").analysis().incidents
    assert incident["cause"]["kind"] == "stopped"


def test_monitoring_may_resume_with_a_new_workload():
    pods = Pods(700).run("pay", 0, 500, cluster="us").run("mail", 0, 500, cluster="us")
    first = pods.run("new", 600, 700, cluster="us").analysis().incidents[0]
    assert (first["cause"]["kind"], minute(first["end_time"])) == ("monitoring_stopped", 600)


def test_a_new_label_on_all_counters_is_no_new_count():
    pods = Pods(600)
    for name in names(pods, "requests"):
        pods.add("requests_total", split_name(name)[1] | {"team": "x"}, 500, 600, pods.values[name])
        pods.values[name][500:] = np.nan
    assert pods.analysis().incidents == []


def test_a_part_of_an_incident_has_its_cause_only_if_that_lies_within_it():
    pods = slow_release(rollback=620)
    for name in names(pods, "latency", "cart"):
        pods.values[name][501:] *= 4
    [incident] = pods.analysis().incidents
    part = restricted(incident, lambda name: "cart" in name, split_name)
    assert (part["cause"], part["markers"]) == (None, []) and "since" not in part["summary"]
    part = restricted(incident, lambda name: name != incident["series"][0]["series"], split_name)
    assert part["cause"] == incident["cause"] and part["summary"].startswith("pay is 3")


def slowing_down(end):
    pods = Pods(1000).run("pay", 0, end)
    for name in names(pods, "latency", "pay"):
        pods.values[name][700:] *= 4
    return pods


@pytest.mark.parametrize("end", [705, 790])
def test_a_service_that_slows_down_and_dies_has_one_incident_which_says_so_in_time(end):
    updates = [one for _, one in played(slowing_down(end), [(0, 1000)])[0]]
    assert len({one["id"] for one in updates}) == 1
    assert updates[-1]["cause"]["kind"] == "stopped" and updates[-1]["status"] == "open"
    assert end - PERIOD < minute(updates[-1]["cause"]["time"]) <= end
    assert minute(updates[-1]["updated_time"]) <= end + 15


@pytest.mark.parametrize("gap", [0, 12, 20])
def test_healthy_pods_end_the_incident_of_those_that_they_replace(gap):
    [incident] = slowing_down(740).run("pay", 740 + gap, 1000, RELEASES[1]).analysis().incidents
    assert minute(incident["end_time"]) <= 740 + gap + 20


def test_a_fresh_start_keeps_a_stop_open():
    [incident] = Pods(600).run("pay", 0, 500).analysis().incidents
    grouper = Grouper(split_name, membership_of=Rules().membership)
    grouper.recover([], [incident], at(600))
    assert grouper.advance(at(1200)) == [] and len(grouper.open_incidents()) == 1


def test_compare_finds_a_bad_release_some_time_after_it_and_no_job_that_ended_before():
    pods = slow_release(rollback=620).run("migrate", 440, 450)
    moved = pods.analysis().compare(at(540), at(600))["series"]
    assert moved[0]["against"] == "family" and moved[0]["after"] > 200
    assert "gone" not in {one["kind"] for one in moved}


def test_people_who_were_told_of_a_caller_are_told_of_the_release_when_it_shows():
    pods = slow_release(rollback=620)
    for name in names(pods, "latency", "cart"):
        pods.values[name][501:] *= 4
    updates = played(pods, [(0, 620)])[0]
    told = [(reason, one["cause"] and one["cause"]["workload"]) for reason, one in updates]
    assert told == [("opened", None), ("grew", "pay")]
