"""What belongs together, and what is worth an incident."""

import numpy as np
import pytest

from tests.support.fleets import Fleet, point_of, time_of


def places(incidents):
    return sorted((each["labels"].get("host") or each["labels"].get("rack")) for each in incidents)


@pytest.mark.parametrize("staggered", [False, True])
def test_a_fault_in_a_rack_is_one_incident_from_its_start_to_its_return(staggered):
    fleet = Fleet().shift(12, 450, 500, rack="r1")
    [incident] = (fleet.stagger() if staggered else fleet).incidents()
    assert (incident["labels"], incident["series_count"]) == ({"job": "node", "rack": "r1"}, 20)
    assert point_of(incident["start_time"]) == 450
    assert 450 <= point_of(incident["detected_time"]) <= 453
    assert incident["status"] == "closed" and 499 <= point_of(incident["end_time"]) <= 510


@pytest.mark.parametrize("staggered", [False, True])
@pytest.mark.parametrize("racks", [2, 3, 8])
def test_unrelated_faults_at_once_are_two_incidents(racks, staggered):
    fleet = Fleet(racks).shift(12, 450, rack="r0").shift(12, 450, host="h1-3")
    assert places((fleet.stagger() if staggered else fleet).incidents()) == ["h1-3", "r0"]


def test_faults_in_one_place_at_different_times_are_two_incidents():
    fleet = Fleet().shift(12, 400, 430, host="h1-3").shift(12, 500, 530, host="h1-3")
    assert [point_of(each["start_time"]) for each in fleet.incidents()] == [400, 500]


def test_a_fault_that_spreads_through_a_rack_stays_one_incident():
    fleet = Fleet(racks=8)
    for host in range(5):
        fleet.shift(12, 450 + 8 * host, host=f"h2-{host}")
    [incident] = fleet.incidents()
    assert (incident["labels"]["rack"], incident["series_count"]) == ("r2", 20)
    assert 'host="h2-0"' in incident["series"][0]["series"]


@pytest.mark.parametrize("staggered", [False, True])
def test_one_metric_on_every_host_is_one_incident(staggered):
    fleet = Fleet(racks=8).shift(12, 450, metric="m2")
    [incident] = (fleet.stagger() if staggered else fleet).incidents()
    assert incident["series_count"] == 40


def test_a_fault_of_the_whole_fleet_is_one_incident_though_hosts_are_scraped_in_turn():
    [incident] = Fleet().stagger().shift(12, 450).incidents()
    assert (incident["labels"], incident["series_count"]) == ({"job": "node"}, 80)


def test_a_gauge_that_never_moved_opens_one_when_it_does():
    fleet = Fleet(10, 10, 4)
    fleet.values[fleet.rows(metric="m0")] = 1
    [incident] = fleet.shift(-1, 500, host="h3-3", metric="m0").incidents()
    assert incident["summary"].endswith("fell from 1 to 0 (-100%)")


def test_a_nightly_job_stops_opening_incidents():
    fleet = Fleet(1, 1, 4, points=8 * 1440)
    for day in range(8):
        fleet.shift(60, day * 1440 + 600, day * 1440 + 660)
    nights = {point_of(each["start_time"]) // 1440 for each in fleet.incidents()}
    assert 0 in nights and max(nights) <= 3


def test_a_fault_that_recurs_at_odd_times_is_reported_each_time():
    fleet, starts = Fleet(1, 2, 4, points=6000), [1000, 2900, 3700, 5500]
    for start in starts:
        fleet.shift(60, start, start + 30, host="h0-1", metric="m0")
    assert [point_of(each["start_time"]) for each in fleet.incidents()] == starts


def test_a_noisy_fault_of_a_lone_series_opens_one_again_until_it_is_a_habit():
    fleet, starts = Fleet(10, 10, 5, points=1500), range(450, 1400, 110)
    fleet.values[0] = fleet.rng.lognormal(0, 0.35, 1500)
    starts = [start + fleet.rng.integers(40) for start in starts]
    for start in starts:
        fleet.values[0, start : start + 40] *= 5
    found = [point_of(each["start_time"]) for each in fleet.incidents()]
    assert found[:3] == pytest.approx(starts[:3], abs=8) and len(found) <= 5


@pytest.mark.parametrize("points", [40, 150])
def test_a_gradual_leak_of_a_wandering_series_opens_one(points):
    fleet = Fleet(5, 10, 4, points=1000)
    fleet.values[0] = 30 + 5 * np.sin(np.arange(1000) / 23) + fleet.rng.normal(0, 0.5, 1000)
    assert fleet.incidents() == []
    fleet.values[0, 800:] += 60 * np.minimum(np.arange(200) / points, 1)
    [incident] = fleet.incidents()
    assert point_of(incident["detected_time"]) < 800 + points + 20
    assert incident["series"][0]["before"] < 45


def test_a_total_that_only_grows_is_no_leak():
    fleet = Fleet(1, 1, 4, points=1000)
    fleet.values[0] = np.cumsum(fleet.rng.poisson(np.linspace(1, 3, 1000) ** 3))
    fleet.labels[0]["metric"] = "level"
    assert fleet.incidents() == []


def two_exporters():
    """One machine. The shop's latency rises at point 450, and stays."""
    fleet = Fleet(1, 2, 10, points=700)
    for row, labels in enumerate(fleet.labels):
        job = "shop" if row < 10 else "node"
        labels.clear()
        labels.update(job=job, instance=f"box:{9100 + row // 10}", metric=f"{job}{row % 10}")
    return fleet.shift(60, 450, metric="shop0")


def members(fleet):
    return [{one["series"].split("{")[0] for one in each["series"]} for each in fleet.incidents()]


def test_another_exporter_joins_with_a_large_move_and_not_with_a_small_one():
    fleet = two_exporters()
    fleet.values[fleet.rows(metric="node2")] = 1000
    assert members(fleet.shift(70, 450, metric="node2")) == [{"shop0"}]
    assert members(fleet.shift(700, 450, metric="node2")) == [{"shop0", "node2"}]


def test_a_later_fault_of_another_exporter_is_not_swallowed_by_an_open_incident():
    assert members(two_exporters().shift(40, 500, metric="node1")) == [{"shop0"}, {"node1"}]


def test_a_shift_too_small_to_matter_in_one_series_matters_in_many():
    assert Fleet(hosts=10).shift(4, 450, 456, host="h1-3", metric="m0").incidents() == []
    assert places(Fleet(hosts=10).shift(4, 450, 456, rack="r1").incidents()) == ["r1"]


@pytest.mark.parametrize("shape", [(1, 1, 1), (10, 10, 10)])
def test_one_large_change_of_a_lone_series_opens_an_incident(shape):
    [incident] = Fleet(*shape).shift(15, 450, host="h0-0", metric="m0").incidents()
    assert incident["series_count"] == 1
    assert incident["summary"].startswith('m0{host="h0-0",job="node",rack="r0"} rose from 2')


def test_one_wild_point_of_a_lone_series_opens_none():
    assert Fleet().shift(1e6, 450, 451, host="h0-0", metric="m0").incidents() == []


def test_a_lasting_shift_settles_and_its_return_is_no_new_incident():
    [incident] = Fleet(points=1000).shift(12, 400, 800, host="h1-3").incidents()
    assert incident["status"] == "closed" and point_of(incident["end_time"]) < 700


@pytest.mark.parametrize("shape", [(1, 2, 5), (4, 5, 5), (10, 10, 10)])
def test_a_healthy_fleet_keeps_to_its_allowance_whatever_its_size(shape):
    fleet = Fleet(*shape, points=1000)
    fleet.values = 20 + fleet.rng.standard_t(3, fleet.values.shape)
    assert len(fleet.incidents()) <= 1  # of wild noise, in a time that allows 1.6 on average


def test_plain_noise_gives_few_signals_and_no_incident():
    fleet = Fleet(5, 10, 4, points=1000)
    assert len(fleet.signals()[1]) < fleet.values.size / 250
    assert fleet.incidents() == []


def test_a_zone_of_large_hosts_is_one_incident():
    [incident] = Fleet(3, 6, 40, points=480).shift(12, 450, rack="r1").incidents()
    assert (incident["labels"]["rack"], incident["series_count"]) == ("r1", 240)


def restless():
    """Hosts that often jump a little, each at other times and by other amounts."""
    fleet = Fleet(racks=4, hosts=10, points=6000)
    for start in range(300, 6000, 40):
        host = f"h{fleet.rng.integers(4)}-{fleet.rng.integers(10)}"
        fleet.shift(fleet.rng.uniform(4, 12), start, start + 4, host=host)
    return fleet


def test_what_is_common_in_a_fleet_stops_opening_incidents():
    assert len(Fleet(racks=4, hosts=10).shift(8, 450, 454, host="h1-1").incidents()) == 1
    late = [each for each in restless().incidents() if point_of(each["detected_time"]) > 3000]
    assert len(late) <= 7  # of 75 jumps in two days


def test_the_setting_says_how_many_incidents_to_allow():
    fleet = restless()
    counts = [len(fleet.incidents(false_incidents_per_week=rate)) for rate in (0.5, 20, 200)]
    assert counts[0] < counts[1] < counts[2]


def test_series_that_are_still_starting_up_open_few_incidents():
    fleet = Fleet()
    for values in fleet.values:
        values[: fleet.rng.integers(5, 120)] *= fleet.rng.uniform(0, 0.5)
    assert len(fleet.incidents()) <= 1


def test_the_series_that_moved_first_and_furthest_leads():
    fleet = Fleet().shift(10, 453, rack="r1").shift(40, 450, host="h1-2", metric="m3")
    [incident] = fleet.incidents()
    assert incident["series"][0]["series"] == 'm3{host="h1-2",job="node",rack="r1"}'


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_changes_nothing(unit):
    fleet = Fleet().shift(12, 450, 500, rack="r1")
    [plain] = fleet.incidents()
    fleet.values *= unit
    [scaled] = fleet.incidents()
    assert (scaled["id"], scaled["series_count"]) == (plain["id"], plain["series_count"])


def test_the_order_of_the_series_changes_nothing():
    fleet = Fleet().stagger().shift(12, 450, 500, rack="r0").shift(9, 450, host="h1-3")
    expected = fleet.incidents()
    order = np.random.default_rng(1).permutation(len(fleet.labels))
    fleet.labels = [fleet.labels[row] for row in order]
    fleet.values, fleet.offsets = fleet.values[order], fleet.offsets[order]
    assert fleet.incidents() == expected != []


def test_memory_that_rises_by_a_hundredth_opens_none():
    fleet = Fleet(1, 1, 1, points=1000)
    fleet.values += 10_000
    assert fleet.shift(100, 700).incidents() == []
    assert len(fleet.shift(2000, 700).incidents()) == 1


@pytest.mark.parametrize("unit", [1e3, 2e9, 1e100])
def test_a_blip_from_nothing_hides_no_later_fault(unit):
    def surprises(unit):
        fleet = Fleet(1, 1, 1, points=20_000)
        fleet.values[:] = 0
        signals = fleet.shift(unit, 1000, 1003).shift(50 * unit, 15_000, 15_040).signals()[1]
        return signals["surprise"][signals["time"] > time_of(15_000)]

    assert surprises(unit) == pytest.approx(surprises(1), rel=0.01)


def test_the_incident_of_a_leak_ends_when_the_memory_is_freed():
    fleet = Fleet(1, 1, 4, points=1200)
    fleet.values[0, 700:820] += 10 * np.arange(120)
    [incident] = fleet.incidents()
    assert 820 <= point_of(incident["end_time"]) <= 830
