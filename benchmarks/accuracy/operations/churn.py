"""More of what pods do: harmless work that must stay quiet, and faults that must not."""

import numpy as np

from benchmarks.accuracy.operations.checks import Case, Check, minute, once, opened, quiet
from benchmarks.accuracy.operations.families import daily_releases, warming_up
from benchmarks.accuracy.operations.fleet import DAY, FAULT, HOUR, WEEK, Fleet, daily, during


def hourly_releases(fleet: Fleet) -> Check:
    fleet.bystanders()
    fleet.releases(list(range(HOUR, len(WEEK) - HOUR, HOUR)), warming_up)
    return quiet(2 * DAY)


def a_slow_one_among_hourly_releases(fleet: Fleet) -> Check:
    fleet.bystanders()
    times = list(range(HOUR, len(WEEK) - HOUR, HOUR))
    fleet.releases(
        times, lambda at: warming_up(at) | {"slow": 3 if 0 <= at[0] - FAULT < HOUR else 1}
    )
    return once("pay", "latency", lasts=HOUR)


def rollback(fleet: Fleet) -> Check:
    """The incident outlasts the youth of the slow pods, and ends with them."""
    mended = FAULT + 8 * HOUR
    fleet.bystanders()
    fleet.releases([FAULT, mended], lambda at: {"slow": 3 if at[0] < mended else 1})
    is_one = once("pay", "latency", within=30, lasts=8 * HOUR)
    return lambda found: is_one(found) and minute(opened(found)[0]["end_time"]) < mended + 30


def slow_release_with_a_caller(fleet: Fleet) -> Check:
    fleet.bystanders()
    fleet.service("front", slow=during(WEEK, FAULT + 1, np.inf, 2.5))
    fleet.releases([FAULT], lambda at: {"slow": 2})
    return once("pay", "latency")


def release_that_fails_requests(fleet: Fleet) -> Check:
    fleet.bystanders()
    fleet.service("pay", at=WEEK[:FAULT])
    for labels in fleet.service("pay", at=WEEK[FAULT:], release=fleet.token(10)):
        errors = fleet.rng.poisson(100, len(WEEK) - FAULT).cumsum()
        fleet.add("requests_total", labels | {"code": "503"}, WEEK[FAULT:], errors)
    return once("pay", '"503"', within=30)


def release_with_new_metrics(fleet: Fleet) -> Check:
    fleet.bystanders()
    fleet.service("pay", at=WEEK[:FAULT])
    for labels in fleet.service("pay", at=WEEK[FAULT:], release=fleet.token(10)):
        counts = fleet.rng.poisson(300, len(WEEK) - FAULT).cumsum()
        fleet.add("cache_hits_total", labels, WEEK[FAULT:], counts)
        fleet.add("requests_total", labels | {"code": "304"}, WEEK[FAULT:], counts)
    return quiet()


def release_that_stops_all_pods_first(fleet: Fleet) -> Check:
    fleet.bystanders()
    fleet.service("pay", at=WEEK[:FAULT])
    fleet.service("pay", at=WEEK[FAULT + 5 :], release=fleet.token(10))
    return quiet()


def sleeps_every_night(fleet: Fleet) -> Check:
    fleet.bystanders()
    for day in range(5):
        start, end = day * DAY + np.array([7, 20]) * HOUR + fleet.rng.integers(-20, 20, 2)
        fleet.service("pay", 2, at=WEEK[start:end])
    return quiet(2 * DAY)


def does_not_wake_up(fleet: Fleet) -> Check:
    fleet.bystanders()
    for day in range(4):
        fleet.service("pay", 2, at=WEEK[day * DAY + 7 * HOUR : day * DAY + 20 * HOUR])
    return lambda found: [each["series"][0]["kind"] for each in opened(found, 2 * DAY)] == ["gone"]


def evicted_pod(fleet: Fleet) -> Check:
    fleet.bystanders()
    fleet.service("pay", 2, load=during(WEEK, FAULT, FAULT + 30, 3 / 2))
    fleet.pod("pay", WEEK[:FAULT])
    fleet.pod("pay", WEEK[FAULT + 30 :])
    return quiet()


def halved_for_good(fleet: Fleet) -> Check:
    fleet.bystanders()
    fleet.service("pay", load=during(WEEK, FAULT, np.inf, 2))
    fleet.service("pay", at=WEEK[:FAULT])
    return quiet()


def blue_to_green(fleet: Fleet) -> Check:
    """Green stands idle for half an hour before the switch, and blue for an hour after it."""
    old, new = WEEK[: FAULT + HOUR], WEEK[FAULT - 30 :]
    fleet.bystanders()
    fleet.service("pay-blue", at=old, load=during(old, 0, FAULT, 1, 0.002))
    fleet.service("pay-green", at=new, release=fleet.token(10), load=during(new, 0, FAULT, 0.002))
    return quiet()


def a_new_leader(fleet: Fleet) -> Check:
    """It does eight times the work of a follower, and changes without a release too."""
    fleet.bystanders()
    first = WEEK[: FAULT - 10 * HOUR]
    for n in range(3):
        fleet.pod("pay", first, load=8 if n == 0 else 1)
    second, release = WEEK[FAULT - 10 * HOUR :], fleet.token(10)
    for load in (1, during(second, 0, FAULT, 8, 1), during(second, 0, FAULT, 1, 8)):
        fleet.pod("pay", second, release, load=load)
    return quiet()


def releases_at_any_hour_of_a_steep_day(fleet: Fleet) -> Check:
    fleet.bystanders()
    times = [5, *(time - 8 * HOUR for time in daily_releases(fleet, 5)[1:])]
    fleet.releases(times, lambda at: warming_up(at) | {"load": daily(at) ** 2})
    return quiet()


def one_cluster_falls_silent(fleet: Fleet) -> Check:
    for cluster, at in (("eu", WEEK), ("us", WEEK[:FAULT])):
        known = len(fleet.columns)
        fleet.bystanders(at=at)
        for column in fleet.columns[known:]:
            column.labels["cluster"] = cluster
    is_one = once('"us"')
    return lambda found: is_one(found) and "Monitoring has stopped" in opened(found)[0]["summary"]


def short_gaps_in_monitoring(fleet: Fleet) -> Check:
    fleet.bystanders()
    fleet.service("pay", 1)
    for n, minutes in enumerate((2, 4, 7, 11, 16, 25, 60)):
        fleet.cut(3 * DAY + 5 * n * HOUR, 3 * DAY + 5 * n * HOUR + minutes)
    return quiet()


def unrelated_series_end(fleet: Fleet) -> Check:
    for n in range(6):
        at = WEEK[: len(WEEK) - 5 * n * HOUR]
        fleet.add(f"reading_{n}", {"job": f"probe{n}", "instance": "a"}, at, fleet.noise(at, 0.1))
    return quiet()


CASES: tuple[Case, ...] = (
    hourly_releases,
    a_slow_one_among_hourly_releases,
    rollback,
    slow_release_with_a_caller,
    release_that_fails_requests,
    release_with_new_metrics,
    release_that_stops_all_pods_first,
    sleeps_every_night,
    does_not_wake_up,
    evicted_pod,
    halved_for_good,
    blue_to_green,
    a_new_leader,
    releases_at_any_hour_of_a_steep_day,
    one_cluster_falls_silent,
    short_gaps_in_monitoring,
    unrelated_series_end,
)
