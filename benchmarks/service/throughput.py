"""Scrape-shaped ingest and backfill, beside a bare Redis script and Prometheus."""

import asyncio
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import suppress

import hiredis
import httpx
import msgspec
import numpy as np
import uvloop

from benchmarks.rows import Row, report
from benchmarks.service.harness import Rig, post, rig, scratch, seconds_to_send, store
from benchmarks.service.scrapes import A_REQUEST, Fleet, middle
from tests.support.redis_server import RedisServer, free_port
from tests.support.waiting import eventually

SERIES = 10_000
WARM_POINTS = 500
SCRAPES = 17
REPEATS = 5  # So that the repeats together take every series through a checkpoint.

_BARE_SCRIPT = """
for i = 1, #KEYS / 2 do
  if redis.call('GETRANGE', KEYS[2 * i - 1], '0', '7') == ARGV[3 * i - 2] then
    redis.call('SETRANGE', KEYS[2 * i - 1], '0', ARGV[3 * i - 1])
    redis.call('APPEND', KEYS[2 * i], ARGV[3 * i])
  end
end
return 1
"""


def bare_rate(server: RedisServer) -> float:
    """Series a second that Redis checks, writes 112 bytes of and appends 24 to. No service."""
    state = bytes(range(112))
    server.client.mset({f"state:{i}": state for i in range(SERIES)})
    sha = server.client.script_load(_BARE_SCRIPT)

    def command(first: int) -> bytes:
        keys = [f"{kind}:{i}" for i in range(first, first + A_REQUEST) for kind in ("state", "log")]
        args = [state[:8], state, bytes(24)] * A_REQUEST
        return hiredis.pack_command(("EVALSHA", sha, len(keys), *keys, *args))

    async def drive(packed: bytes) -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", server.port)
        for _ in range(SCRAPES):
            writer.write(packed)
            assert await reader.readline() == b":1\r\n"
        writer.close()

    async def drive_all(commands: list[bytes]) -> float:
        start = time.perf_counter()
        await asyncio.gather(*map(drive, commands))
        return time.perf_counter() - start

    logged = server.client.strlen("log:0")
    seconds = uvloop.run(drive_all([command(first) for first in range(0, SERIES, A_REQUEST)]))
    assert server.client.strlen("log:0") == logged + 24 * SCRAPES
    return SERIES * SCRAPES / seconds


def prometheus_rate() -> float:
    port, fleet = free_port(), Fleet(SERIES, span=200)

    def is_ready() -> bool:
        with suppress(httpx.TransportError):
            return httpx.get(f"http://127.0.0.1:{port}/-/ready", trust_env=False).is_success
        return False

    with scratch() as folder:
        (folder / "empty.yml").touch()
        options = [f"--config.file={folder}/empty.yml", f"--storage.tsdb.path={folder}/data"]
        options += [f"--web.listen-address=127.0.0.1:{port}", "--web.enable-remote-write-receiver"]
        with subprocess.Popen(["prometheus", *options], stderr=subprocess.DEVNULL) as process:
            try:
                eventually(is_ready)
                runs = [fleet.scrapes(SCRAPES, "remote write") for _ in range(3)]
                return SERIES * SCRAPES / statistics.median(seconds_to_send(port, r) for r in runs)
            finally:
                process.kill()


def backfill_rate(service: Rig, series: str) -> float:
    """A million points of one series, in ten requests."""
    values = np.random.default_rng(1).normal(50, 5, (10, 100_000)).round(3)
    times = 1_600_000_000 + 15 * np.arange(values.size).reshape(values.shape)
    bodies = (
        {"series": series, "values": v, "timestamps": t}
        for v, t in zip(values.tolist(), times.tolist(), strict=True)
    )
    requests = [post("/v1/points", msgspec.json.encode(body)) for body in bodies]
    seconds = seconds_to_send(service.server.port, [requests])
    assert service.server.get("/v1/entropy", series=series)["points"] == values.size
    return values.size / seconds


def measure() -> Iterator[Row]:
    fleet, bare, costs = Fleet(SERIES), [], {"json": [], "remote write": []}
    with rig() as service, store() as yardstick:
        fleet.warm(service, WARM_POINTS)
        for protocol in costs:
            fleet.cost(service, 1, protocol)
        for _ in range(REPEATS):
            bare.append(bare_rate(yardstick))
            for protocol, measured in costs.items():
                measured.append(fleet.cost(service, SCRAPES, protocol))
        backfill = statistics.median(backfill_rate(service, f"old{i}") for i in range(3))

    script = statistics.median(bare)
    yield Row("bare Redis script, series/s", script)
    for protocol, measured in costs.items():
        cost = middle(measured)
        name = f"scrapes as {protocol} / bare script"
        yield Row(name, cost.rate / script, at_least=0.5, note=str(cost))
    yield Row("Prometheus receiving the same remote write, points/s", prometheus_rate())
    ratio, note = backfill / middle(costs["json"]).rate, f"{backfill:,.0f} points/s"
    yield Row("backfill of one series / scrapes as json", ratio, at_least=10, note=note)


if __name__ == "__main__":
    report(measure())
