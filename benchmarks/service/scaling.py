"""Ten times the series, a bounded cache, and a second worker."""

from collections.abc import Iterator

from benchmarks.rows import Row, report
from benchmarks.service.harness import Rig, rig
from benchmarks.service.scrapes import Fleet, middle

_WARM_POINTS = 150
_MEBIBYTE = 2**20


def resident_mebibytes(service: Rig) -> float:
    return service.service_processes()[0].memory_info().rss / _MEBIBYTE


def warmed(service: Rig, series: int) -> Fleet:
    fleet = Fleet(series)
    fleet.warm(service, _WARM_POINTS)
    fleet.cost(service, 1, "json")
    return fleet


def more_series() -> Iterator[Row]:
    with rig() as small, rig() as large:
        few, many = warmed(small, 10_000), warmed(large, 100_000)
        # As many scrapes for both, since the cost of a point varies with the age of its series.
        runs = [(few.cost(small, 5, "json"), many.cost(large, 5, "json")) for _ in range(5)]
        memory = resident_mebibytes(large)
    before, after = (middle(list(costs)) for costs in zip(*runs, strict=True))
    ratio = after.wall / before.wall
    yield Row(
        "cost a point, 100,000 series / 10,000",
        ratio,
        at_most=1.3,
        note=f"{after}, against {before}",
    )
    yield Row("worker memory with 100,000 series, MiB", memory)


def bounded_cache() -> Iterator[Row]:
    size = 64
    with rig(cache_size=size * _MEBIBYTE) as service:
        idle = resident_mebibytes(service)
        fleet = Fleet(100_000)
        fleet.warm(service, _WARM_POINTS)
        cost = fleet.cost(service, 1, "json")
        memory = resident_mebibytes(service)
    yield Row(f"the same with cache_size {size}MiB", memory, note=f"{idle:.0f} when idle; {cost}")


def second_worker() -> Iterator[Row]:
    with rig() as one, rig(workers=2) as two:
        fleets = [(service, warmed(service, 10_000)) for service in (one, two)]
        runs = [
            [f.cost(service, 17, "json", reconnect=True) for service, f in fleets] for _ in "12345"
        ]
    single, double = (middle(list(costs)) for costs in zip(*runs, strict=True))
    yield Row("one worker, a new connection a request, points/s", single.rate, note=str(single))
    yield Row(
        "two workers, requests landing on either / one", double.rate / single.rate, note=str(double)
    )


def measure() -> Iterator[Row]:
    yield from more_series()
    yield from bounded_cache()
    yield from second_worker()


if __name__ == "__main__":
    report(measure())
