"""What a series costs Redis: memory, and bytes sent for each point."""

from collections.abc import Iterator

from benchmarks.rows import Row, report
from benchmarks.service.harness import Rig, rig
from benchmarks.service.scrapes import Fleet
from entrowatch.store.records import CHUNK_POINTS, decode_live


def used_memory(service: Rig) -> int:
    """Less the buffers of clients and of the append-only file, which do not grow with the data."""
    stats = service.redis.memory_stats()
    return stats["total.allocated"] - stats["clients.normal"] - stats["aof.buffer"]


def memory(server_name: str, binary: str | None) -> Iterator[Row]:
    series, history = 2000, 5000
    fleet = Fleet(series, span=2 * history)
    with rig(binary) as service:
        empty = used_memory(service)
        fleet.warm(service, history)
        # Point by point through a whole chunk, so that tails have grown as they do in use.
        fleet.cost(service, CHUNK_POINTS, "json")
        full = used_memory(service)
        service.redis.delete(*service.redis.scan_iter("*:history", count=10_000))
        bare = used_memory(service)
        lives = service.redis.mget(service.redis.scan_iter("*}:" + "?" * 32, count=10_000))
    assert len(lives) == series
    tails = sum(decode_live(live).tail.nbytes for live in lives)
    # The newest points of history lie in the live record, which stayed. Their own bytes count as
    # history; the room that Redis keeps for them to grow counts against the series.
    own, note = (bare - empty - tails) / series, f"{(bare - empty) / series:,.0f} with the tail"
    yield Row(f"{server_name}: bytes a series without history", own, at_most=10_000, note=note)
    points = series * (history + CHUNK_POINTS)
    yield Row(
        f"{server_name}: bytes a point of history", (full - bare + tails) / points, at_most=28
    )


def bytes_sent(window: int) -> float:
    series = 100
    fleet = Fleet(series, span=20_000)
    with rig(defaults={"window": window}) as service:
        fleet.warm(service, 10_100)
        before = service.redis.info("stats")["total_net_input_bytes"]
        fleet.cost(service, 4 * CHUNK_POINTS, "json")
        sent = service.redis.info("stats")["total_net_input_bytes"] - before
    return sent / (series * 4 * CHUNK_POINTS)


def measure() -> Iterator[Row]:
    yield from memory("embedded store", None)
    yield from memory("redis-server", "redis-server")
    large, small = bytes_sent(10_000), bytes_sent(100)
    name = "bytes sent to Redis a point, window 10,000 / 100"
    yield Row(name, large / small, at_most=1.5, note=f"{large:.0f} and {small:.0f} bytes")


if __name__ == "__main__":
    report(measure())
