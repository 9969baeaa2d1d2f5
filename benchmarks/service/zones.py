"""A fleet in ten zones, scraped every 15 seconds, whose first series can be made to break."""

import time
from typing import NamedTuple

import msgspec
import numpy as np

from benchmarks.service.harness import Rig, post, seconds_to_send
from benchmarks.service.scrapes import A_REQUEST, INTERVAL, LANES

_METRICS = 20
_POINTS_A_REQUEST = 200_000


class Scrape(NamedTuple):
    time: int
    lanes: list[list[bytes]]


class Zones:
    def __init__(self, series: int, points: int) -> None:
        """`points` is how many a series may get before it reaches the present."""
        self.names = [
            f'metric_{i % _METRICS}{{host="host-{i // _METRICS}",zone="zone-{i * 10 // series}"}}'
            for i in range(series)
        ]
        self.broken = 0
        """So many series are at twice their level."""
        self.time = int(time.time()) - points * INTERVAL
        """Of the next point."""
        self.sent_at: dict[int, float] = {}
        """When the first request of each scrape went out."""
        self._random = np.random.default_rng(0)

    def send_history(self, rig: Rig, points: int) -> None:
        times = list(range(self.time, self.time + points * INTERVAL, INTERVAL))
        self.time += points * INTERVAL
        step = _POINTS_A_REQUEST // points
        for start in range(0, len(self.names), step):
            names = self.names[start : start + step]
            body = [
                {"series": name, "values": values, "timestamps": times}
                for name, values in zip(names, self._values(start, len(names), points), strict=True)
            ]
            reply = rig.server.http.post("/v1/points", content=msgspec.json.encode(body))
            assert reply.json()["accepted"] == len(body) * points, reply.text

    def next_scrape(self) -> Scrape:
        scrape = Scrape(self.time, [[] for _ in range(LANES)])
        self.time += INTERVAL
        for shard, start in enumerate(range(0, len(self.names), A_REQUEST)):
            names = self.names[start : start + A_REQUEST]
            body = [
                {"series": name, "value": value, "timestamp": scrape.time}
                for name, (value,) in zip(names, self._values(start, len(names), 1), strict=True)
            ]
            scrape.lanes[shard % LANES].append(post("/v1/points", msgspec.json.encode(body)))
        return scrape

    def scrape(self, rig: Rig, scrape: Scrape | None = None) -> float:
        """Send it, or the next one; returns the seconds that it took."""
        scrape = scrape or self.next_scrape()
        self.sent_at[scrape.time] = time.monotonic()
        return seconds_to_send(rig.server.port, scrape.lanes)

    def _values(self, first: int, series: int, points: int) -> list[list[float]]:
        levels = np.where(np.arange(first, first + series) < self.broken, 100, 50)
        return self._random.normal(levels[:, None], 2, (series, points)).round(3).tolist()
