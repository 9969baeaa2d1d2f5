"""One point a request from 64 connections, beside an empty FastAPI route."""

import re
import statistics
import subprocess
from collections.abc import Iterator
from pathlib import Path

from benchmarks.rows import Row, report
from benchmarks.service.harness import scratch, store
from tests.support.service import Server

_SECONDS = 4
_WRK_SCRIPT = """
local requests, next = {}, 0
function init()
  for i = 1, 100003 do
    local body = string.format(
      '{"series": "load", "labels": {"host": "h%d"}, "value": %.3f}', i % 1000, math.random())
    requests[i] = wrk.format("POST", nil, {["Content-Type"] = "application/json"}, body)
  end
end
function request()
  next = next % #requests + 1
  return requests[next]
end
"""
# The service as it is, with the yardstick as the first of FastAPI's routes.
_WITH_EMPTY_ROUTE = """
from fastapi import Response
from entrowatch.api import server
from entrowatch.cli.main import main

def create_app(config, create=server.create_app):
    app = create(config)

    @app.post("/empty")
    async def empty():
        return Response()

    app.router.routes.insert(0, app.router.routes.pop())
    return app

server.create_app = create_app
main()
"""


def requests_a_second(url: str, script: Path) -> float:
    command = ["wrk", "-t1", "-c64", f"-d{_SECONDS}s", "-s", str(script), url]
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    assert "Non-2xx" not in output, output
    return float(re.findall(r"Requests/sec:\s*([\d.]+)", output)[0])


def measure() -> Iterator[Row]:
    with scratch() as folder, store() as redis:
        script = folder / "points.lua"
        script.write_text(_WRK_SCRIPT)
        server = Server(folder, redis_url=redis.url)
        server.command = [server.command[0], "-c", _WITH_EMPTY_ROUTE]
        with server:
            urls = [server.url + "/empty", server.url + "/v1/points"]
            runs = [[requests_a_second(url, script) for url in urls] for _ in range(6)]
    # The first run creates the series.
    empty, points = map(statistics.median, zip(*runs[1:], strict=True))
    note = f"{points:,.0f} and {empty:,.0f} requests/s"
    yield Row("one point a request / empty route", points / empty, at_least=0.5, note=note)


if __name__ == "__main__":
    report(measure())
