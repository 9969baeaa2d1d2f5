"""One worker's service: its parts put together, and the tasks that keep them going."""

import asyncio
import logging
import os
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager, suppress

from entrowatch.alerts.dispatcher import Dispatcher
from entrowatch.config.rules import Rules
from entrowatch.config.settings import Config
from entrowatch.formats.batch import Batch
from entrowatch.housekeeping.sweeper import Sweeper
from entrowatch.ingest.committer import Committer
from entrowatch.ingest.kinds import MetricKinds
from entrowatch.ingest.outcomes import Receipt
from entrowatch.ingest.pipeline import Pipeline
from entrowatch.ingest.warm_up import warm_up
from entrowatch.query.catalog import Catalog
from entrowatch.query.entropy_watch import POLL_SECONDS, EntropyWatch
from entrowatch.query.feed import Feed
from entrowatch.query.reader import NotFound, Reader
from entrowatch.store.connection import Connection
from entrowatch.store.errors import Unavailable
from entrowatch.store.events import EventStore
from entrowatch.store.kinds import KindStore
from entrowatch.store.series import SeriesStore

log = logging.getLogger(__name__)

_SWEEP_SECONDS = 2
_STARTUP_FAILURE = 3  # The status on which uvicorn stops, rather than start another worker.
_RETRY_SECONDS = 0.25


class Service:
    def __init__(self, config: Config) -> None:
        if config.redis_url is None:
            raise ValueError("a service needs a redis_url")
        self.config, self.limits = config, config.limits
        self.rules = Rules(config.rules, config.defaults)
        self.connection = Connection(
            config.redis_url.get_secret_value(), config.redis_timeout, config.wait_replicas
        )
        self.store = SeriesStore(self.connection)
        self._kinds = MetricKinds(KindStore(self.connection))
        committer = Committer(
            self.store, self.rules, self._kinds, config.cache_size, config.max_series
        )
        self._pipeline = Pipeline(committer, config.max_future, config.max_pending)
        self.feed = Feed(EventStore(self.connection, config.max_events), config.max_events)
        self.reader = Reader(self.store, self.rules, self._pipeline.submit)
        self.catalog = Catalog(self.store)
        self.watch = EntropyWatch(self.reader)
        self.compiled = asyncio.Event()
        self.alerts = Dispatcher(config.sinks, config.public_url, self.feed, self.connection)
        self._sweeper = Sweeper(self.connection, self.rules, self.feed, self.compiled)

    @asynccontextmanager
    async def running(self, warm_ups: Sequence[Callable[[], object]] = ()) -> AsyncIterator[None]:
        """Run the background tasks. Batches wait until ours and these kernels are compiled."""
        tasks = [
            asyncio.create_task(work)
            for work in (
                self._compile_and_commit([warm_up, *warm_ups]),
                keep_doing(self.feed.follow, 0),
                keep_doing(self.feed.sweep, _SWEEP_SECONDS),
                keep_doing(self._kinds.refresh, _SWEEP_SECONDS),
                keep_doing(self.watch.poll, POLL_SECONDS),
                *(keep_doing(job, 0) for job in (*self.alerts.jobs, *self._sweeper.jobs)),
            )
        ]
        try:
            yield
        finally:
            # redis-py can swallow a cancellation that meets one of its timeouts.
            while not all(task.done() for task in tasks):
                for task in tasks:
                    task.cancel()
                await asyncio.wait(tasks, timeout=0.1)
            await self.alerts.close()
            await self.connection.close()

    async def ingest(self, batch: Batch) -> Receipt:
        """Store a batch. Returns once Redis has its points, or raises `Unavailable`."""
        if batch.metric_kinds:
            await self._kinds.declare(batch.metric_kinds)
        receipt = await self._pipeline.submit(batch)
        if receipt.events:
            # The events are safe in their outboxes; if this fails, a sweep will publish them.
            with suppress(Unavailable):
                await self.feed.publish(event["series"] for event in receipt.events)
            for event in receipt.events:
                if notice := self.feed.find(event["id"]):
                    event["cursor"] = str(notice.position)
        return receipt

    async def forget(self, series: str) -> None:
        """Delete a series with its history and events."""
        if not await self.store.forget(series):
            raise NotFound(f"there is no series {series}")
        with suppress(Unavailable):
            await self.feed.publish([series])

    async def check_ready(self) -> None:
        """Raise `Unavailable`, with the reason, unless a point could be stored now."""
        if not self.compiled.is_set():
            raise Unavailable("the kernels are being compiled")
        await self.connection.call(lambda client: client.ping())

    async def _compile_and_commit(self, warm_ups: Sequence[Callable[[], object]]) -> None:
        loop = asyncio.get_running_loop()

        def compile_all() -> None:
            try:
                for one in warm_ups:
                    one()
            except Exception:
                # Carrying on would leave every sender waiting for ever.
                log.exception("The kernels could not be compiled")
                os._exit(_STARTUP_FAILURE)
            with suppress(RuntimeError):  # The loop may have closed in the meantime.
                loop.call_soon_threadsafe(self.compiled.set)

        # A daemon, so that Ctrl-C during the first start does not wait for the compiler.
        threading.Thread(target=compile_all, name="compile", daemon=True).start()
        await self.compiled.wait()
        await self._pipeline.run()


async def keep_doing(work: Callable[[], Awaitable[object]], pause: float) -> None:
    """Repeat background work for ever, whatever goes wrong with it."""
    failing = False
    while True:
        try:
            await work()
            failing = False
        except Unavailable as error:
            if not failing:
                log.warning("%s is waiting: %s", work.__qualname__, error)
            failing = True
        except Exception:
            log.exception("%s failed", work.__qualname__)
            failing = True
        await asyncio.sleep(max(pause, _RETRY_SECONDS) if failing else pause)
