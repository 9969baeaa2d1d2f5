"""From the feed into a sink's queue."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress

from entrowatch import telemetry
from entrowatch.config.selectors import parse_selector
from entrowatch.config.sinks import Sink
from entrowatch.offload import in_turns
from entrowatch.query.feed import Feed, Notice
from entrowatch.store.deliveries import DeliveryStore
from entrowatch.store.leases import Lease
from entrowatch.times import MILLISECOND, SECOND, parse_time

log = logging.getLogger(__name__)

QUEUE_LENGTH = 10_000
"""Once a queue is this long, further events wait in the feed."""

_NOTICES_A_STEP = 1000
_LOOK_SECONDS = 1


class Enqueuer:
    def __init__(
        self, sink: Sink, feed: Feed, store: DeliveryStore, lease: Lease, wake: Callable[[], None]
    ) -> None:
        self._sink, self._feed, self._store, self._lease = sink, feed, store, lease
        self._wake = wake
        self._selector = parse_selector(sink.match)
        self._started = time.monotonic()

    async def collect(self) -> None:
        """Queue the next stretch of the feed, or wait a moment for there to be one."""
        cursor, waiting = await self._store.cursor(time.monotonic() - self._started)
        telemetry.ALERTS_WAITING.labels(self._sink.name).set(waiting)
        if not self._lease.held or waiting >= QUEUE_LENGTH:
            await asyncio.sleep(_LOOK_SECONDS)
            return
        notices = self._feed.after(cursor, min(_NOTICES_A_STEP, QUEUE_LENGTH - waiting))
        if not notices:
            with suppress(TimeoutError):
                async with asyncio.timeout(_LOOK_SECONDS):
                    await self._feed.grown_past(cursor)
            return

        # A new sink's cursor is a time alone, with the number 0.
        lost = max(notices[0].position.number - cursor.number - 1, 0) if cursor.number else 0
        fresh, backfilled = [], 0
        async for notice in in_turns(notices):
            if self._wants(notice):
                if self._is_backfill(notice):
                    backfilled += 1
                else:
                    fresh.append(notice.json)
        queued = await self._store.enqueue(cursor, notices[-1].position, fresh, lost)
        if fresh:
            self._wake()
        if queued:
            self._count(backfilled, lost)

    def _wants(self, notice: Notice) -> bool:
        return (
            notice.json != ""
            and notice.type in self._sink.events
            and self._selector.matches(notice.series)
        )

    def _is_backfill(self, notice: Notice) -> bool:
        """By its age on entering the feed, so that a delay of ours makes no event too old."""
        entered = notice.position.milliseconds * MILLISECOND
        return entered - parse_time(notice.event()["detected_time"]) > self._sink.max_age * SECOND

    def _count(self, backfilled: int, lost: int) -> None:
        name = self._sink.name
        telemetry.ALERTS.labels(name, "backfill").inc(backfilled)
        telemetry.ALERTS.labels(name, "lost").inc(lost)
        if lost:
            log.error("%d events left the feed (max_events) before sink %s saw them", lost, name)
