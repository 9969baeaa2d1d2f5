"""Releases, scaling and services that stop, in a fleet whose pods come and go."""

from typing import Any

import numpy as np

from benchmarks.accuracy.operations.checks import Case, Check, once, quiet
from benchmarks.accuracy.operations.fleet import DAY, FAULT, HOUR, WEEK, Fleet, daily, during


def warming_up(at: np.ndarray) -> dict[str, Any]:
    return {"cpu": 1 + 4 * np.exp((at[0] - at) / 3), "memory": 1 - 0.5 * np.exp((at[0] - at) / 30)}


def daily_releases(fleet: Fleet, days: int) -> list[int]:
    return [day * DAY + int(fleet.rng.integers(9 * HOUR, 17 * HOUR)) for day in range(days)]


def good_releases(fleet: Fleet) -> Check:
    fleet.bystanders()
    fleet.releases(daily_releases(fleet, 5), warming_up)
    return quiet()


def slow_release(fleet: Fleet) -> Check:
    fleet.bystanders()
    fleet.releases(
        [*daily_releases(fleet, 4), FAULT],
        lambda at: warming_up(at) | {"slow": 3 if at[0] >= FAULT else 1},
    )
    return once("pay", "latency")


def first_release_is_slow(fleet: Fleet) -> Check:
    fleet.bystanders()
    fleet.releases([FAULT], lambda at: {"slow": 3})
    return once("pay", "latency", within=30)


def fault_in_young_pods(fleet: Fleet) -> Check:
    fleet.bystanders()
    fleet.releases([FAULT - HOUR], lambda at: {"slow": during(at, FAULT, FAULT + HOUR, 3)})
    return once("pay", "latency", within=10)


def leaking_release(fleet: Fleet) -> Check:
    fleet.bystanders()
    fleet.releases([FAULT], lambda at: {"memory": 1 + (at - at[0]) / 120})
    return once("pay", "memory", within=4 * HOUR)


def odd_replica(fleet: Fleet) -> Check:
    fleet.bystanders()
    fleet.service("pay", 7)
    fleet.pod("pay", WEEK[FAULT:], slow=5)
    return once("pay", "latency", within=30)


def first_errors(fleet: Fleet) -> Check:
    fleet.bystanders()
    for labels in fleet.service("pay"):
        errors = fleet.rng.poisson(during(WEEK[FAULT:], FAULT, FAULT + HOUR, 300, 0))
        fleet.add("requests_total", labels | {"code": "500"}, WEEK[FAULT:], errors.cumsum())
    return once("pay", '"500"')


def a_few_first_errors(fleet: Fleet) -> Check:
    fleet.bystanders()
    for labels in fleet.service("pay"):
        at = WEEK[FAULT + fleet.rng.integers(300) :]
        fleet.add(
            "requests_total",
            labels | {"code": "404"},
            at,
            1 + fleet.rng.poisson(0.01, len(at)).cumsum(),
        )
    return quiet()


def service_vanishes(fleet: Fleet) -> Check:
    fleet.bystanders()
    fleet.service("pay", at=WEEK[:FAULT])
    return once("pay")


def target_down(fleet: Fleet) -> Check:
    for labels in fleet.service("cart") + fleet.service("search") + fleet.service("pay", 3):
        fleet.add("up", labels, WEEK, np.ones(len(WEEK)))
    fleet.add("up", fleet.pod("pay", WEEK[:FAULT]), WEEK, WEEK < FAULT)
    return once("pay", "up")


def autoscaling(fleet: Fleet) -> Check:
    size = np.full(len(WEEK), 4)
    for day in range(5):
        start, end = day * DAY + np.array([9, 19]) * HOUR + fleet.rng.integers(-45, 45, 2)
        size[start:end] = 6
        fleet.service("pay", 2, at=WEEK[start:end], load=4 / 6)
    fleet.bystanders()
    fleet.service("pay", load=4 / size)
    return quiet()


def batch_pods(fleet: Fleet) -> Check:
    fleet.bystanders()
    for start in range(30, len(WEEK) - HOUR, 3 * HOUR):
        fleet.pod(
            "export",
            WEEK[start : start + fleet.rng.integers(8, 25)],
            str(29_000_000 + start),
            cpu=fleet.rng.uniform(2, 4),
        )
    return quiet()


def a_larger_machine_joins(fleet: Fleet) -> Check:
    """Machines of one job differ by right."""
    fleet.bystanders()
    for n, (size, at) in enumerate([(1, WEEK), (2, WEEK), (1, WEEK), (4, WEEK), (8, WEEK[FAULT:])]):
        labels = {"job": "node", "instance": f"10.0.0.{n}:9100"}
        fleet.add("node_memory_MemTotal_bytes", labels, at, np.full(len(at), 16e9 * size))
        fleet.add("node_memory_MemAvailable_bytes", labels, at, 9e9 * size * fleet.noise(at, 0.02))
        fleet.add("node_load1", labels, at, size * daily(at) * fleet.noise(at, 0.2))
    return quiet()


CASES: tuple[Case, ...] = (
    good_releases,
    slow_release,
    first_release_is_slow,
    fault_in_young_pods,
    leaking_release,
    odd_replica,
    first_errors,
    a_few_first_errors,
    service_vanishes,
    target_down,
    autoscaling,
    batch_pods,
    a_larger_machine_joins,
)
