"""One worker's service: its parts put together, and the tasks that keep them going."""

import asyncio
import logging
import os
import threading
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress

from entrowatch.alerts.dispatcher import Dispatcher, Sources
from entrowatch.compiled.parallel import WarmUp, compile_all
from entrowatch.config.reloading import differing
from entrowatch.config.settings import Config
from entrowatch.housekeeping.sweeper import Sweeper
from entrowatch.incidents.leader import Leader
from entrowatch.incidents.markers import Markers
from entrowatch.incidents.mutes import Mutes
from entrowatch.ingest.arrivals import REPORT_SECONDS
from entrowatch.ingest.ingester import Ingester
from entrowatch.ingest.warm_up import WARM_UPS
from entrowatch.query.catalog import Catalog
from entrowatch.query.compare import Comparer
from entrowatch.query.entropy_watch import POLL_SECONDS, EntropyWatch
from entrowatch.query.expected import Expectations
from entrowatch.query.feed import Feed
from entrowatch.query.incident_index import IncidentIndex
from entrowatch.query.incident_log import IncidentLog
from entrowatch.query.queryable import Queryable
from entrowatch.query.reader import Reader
from entrowatch.service.heap import TRIM_SECONDS, trim_heap
from entrowatch.service.jobs import Replaceable, cancel, keep_doing
from entrowatch.service.readiness import Readiness
from entrowatch.sources.runner import SourceRunner
from entrowatch.store.checks import raise_format
from entrowatch.store.connection import Connection
from entrowatch.store.events import EventStore
from entrowatch.store.incidents import IncidentStore
from entrowatch.store.series import SeriesStore

log = logging.getLogger(__name__)

_SWEEP_SECONDS = 2
_LOG_SECONDS = 0.2
_MAKE_RULES = ("defaults", "rules", "sources", "false_incidents_per_week")
_STARTUP_FAILURE = 3  # The status on which uvicorn stops, rather than start another worker.


class Service:
    """Nothing but the application's start and the tests holds one: the rest is handed parts."""

    def __init__(self, config: Config) -> None:
        if config.redis_url is None:
            raise ValueError("a service needs a redis_url")
        self._config = config
        rules = self._rules = config.make_rules()
        self.connection = Connection(
            config.redis_url.get_secret_value(), config.redis_timeout, config.wait_replicas
        )
        self.store = SeriesStore(self.connection)
        self.feed = Feed(EventStore(self.connection, config.max_events), config.max_events)
        # Rules of its own, since a commit under way must not see them change.
        self.ingester = Ingester(config, config.make_rules(), self.connection, self.feed)
        self.reader = Reader(self.store, rules, self.ingester.ingest)
        self._watch = EntropyWatch(self.reader)
        catalog, incidents = Catalog(self.store), IncidentStore(self.connection)
        self._log, index = IncidentLog(incidents), IncidentIndex(incidents)
        markers, mutes = Markers(self.connection), Mutes(self.connection)
        self._alerted = Sources(self.feed, self._log, index, mutes)
        self._index, self._markers = index, markers
        self._replaceable = (
            Replaceable(self._leader, *_MAKE_RULES),
            Replaceable(self._dispatcher, "sinks", "public_url"),
            Replaceable(self._sweeper, "defaults", "rules"),
            Replaceable(self._sources, "sources"),
        )
        self._lasting = (
            rules,
            self.store,
            self.feed,
            self.ingester,
            self.reader,
            self._watch,
            self._log,
            index,
            markers,
            mutes,
            Queryable(catalog, self.reader, self.feed, index, rules),
            Comparer(catalog, self.store, rules),
            Expectations(self.reader, rules),
            Readiness(self.ingester.started, self.connection),
        )

    @property
    def parts(self) -> tuple[object, ...]:
        """What a route can ask for, each by its class. Some are replaced by `reload`."""
        return (*self._lasting, self._config, *(one.part for one in self._replaceable))

    async def reload(self, config: Config) -> None:
        """Follow settings that differ only in what can be reloaded. The service must be running."""
        old, self._config = self._config, config
        if differing(old, config, _MAKE_RULES):
            self._rules.become(config.make_rules())
            self.ingester.reload(config.make_rules())
        for replaceable in self._replaceable:
            if differing(old, config, replaceable.settings):
                await replaceable.replace()

    @asynccontextmanager
    async def running(self, warm_ups: Sequence[WarmUp] = ()) -> AsyncIterator[None]:
        """Run the background tasks. Batches wait until ours and these kernels are compiled."""
        tasks = [
            asyncio.create_task(work)
            for work in (
                self._compile_and_commit([*WARM_UPS, *warm_ups]),
                raise_format(self.connection),
                keep_doing(self.feed.follow, 0),
                keep_doing(self.feed.sweep, _SWEEP_SECONDS),
                keep_doing(self.ingester.refresh_kinds, _SWEEP_SECONDS),
                keep_doing(self.ingester.rebuild, 0),
                keep_doing(trim_heap, TRIM_SECONDS),
                keep_doing(self._watch.poll, POLL_SECONDS),
                keep_doing(self._log.poll, _LOG_SECONDS),
                keep_doing(self.ingester.arrivals.report, REPORT_SECONDS),
            )
        ]
        for replaceable in self._replaceable:
            replaceable.start()
        try:
            yield
        finally:
            await asyncio.gather(cancel(tasks), *(one.stop() for one in self._replaceable))
            await self.connection.close()

    def _leader(self) -> Leader:
        rules, started = self._config.make_rules(), self.ingester.started
        return Leader(self.connection, self._index, self._markers, rules, started)

    def _dispatcher(self) -> Dispatcher:
        config = self._config
        return Dispatcher(config.sinks, config.public_url, self._alerted, self.connection)

    def _sweeper(self) -> Sweeper:
        return Sweeper(self.connection, self._rules, self.feed, self.ingester.started)

    def _sources(self) -> SourceRunner:
        ingest, started = self.ingester.ingest, self.ingester.started
        return SourceRunner(self._config.sources, self.connection, ingest, started)

    async def _compile_and_commit(self, warm_ups: Sequence[WarmUp]) -> None:
        loop, compiled = asyncio.get_running_loop(), asyncio.Event()

        def prepare() -> None:
            try:
                compile_all(warm_ups)
            except Exception:
                # Carrying on would leave every sender waiting for ever.
                log.exception("The kernels could not be compiled")
                os._exit(_STARTUP_FAILURE)
            with suppress(RuntimeError):  # The loop may have closed in the meantime.
                loop.call_soon_threadsafe(compiled.set)

        # A daemon, so that Ctrl-C during the first start does not wait for the compiler.
        threading.Thread(target=prepare, name="compile", daemon=True).start()
        await compiled.wait()
        await self.ingester.run()
