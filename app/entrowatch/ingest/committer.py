"""Commits a round: compute on the cached states, and redo any series that Redis finds stale.

`Committer._commit_part` shows the steps in order.
"""

import asyncio
import logging
import random
import time
from collections import deque
from collections.abc import Callable, Coroutine
from typing import NamedTuple

import numpy as np

from entrowatch import telemetry
from entrowatch.config.rules import Rules
from entrowatch.ingest.admission import FINISHED
from entrowatch.ingest.cache import Cache, Commit
from entrowatch.ingest.kinds import MetricKinds
from entrowatch.ingest.loader import Loader
from entrowatch.ingest.outcomes import Outcome
from entrowatch.ingest.repeats import find_repeats
from entrowatch.ingest.reports import Reports
from entrowatch.ingest.rounds import HEAVY_POINTS, Round
from entrowatch.offload import offload_commit
from entrowatch.store.errors import NewerFormat, Unavailable
from entrowatch.store.series import SeriesStore
from entrowatch.structs import Integers

log = logging.getLogger(__name__)

_ATTEMPTS = 25
# For this many commits after meeting another worker's write, we look before we compute.
_CONTENDED_COMMITS = 64
_COUNT_SECONDS = 1
_HEAVY_SERIES = 250

_Send = Callable[[Callable[[], None]], Coroutine[None, None, None]]


class _Held(NamedTuple):
    """The rows of a round that can be written, and the slots that hold their series."""

    rows: Integers
    slots: Integers
    loaded: int = 0
    """How many of them were not in the cache."""


class _Left(NamedTuple):
    """The rows of a round that must be loaded and done again."""

    stale: list[int]
    """Another worker had written the series, and nothing of ours is committed."""
    switched: list[int]
    """Committed as far as the reading that showed the series to be the other kind."""


class Committer:
    """Not for concurrent use: the pipeline gives it one round at a time."""

    def __init__(
        self, store: SeriesStore, rules: Rules, kinds: MetricKinds, cache_size: int, max_series: int
    ) -> None:
        self._store, self._rules, self._max_series = store, rules, max_series
        self._cache = Cache(cache_size, rules)
        self._loader = Loader(store, self._cache, rules, kinds)
        self._under_way: deque[asyncio.Task[None]] = deque()
        self._contended = 0
        self._stored_series, self._counted_at = 0, -np.inf

    async def commit(self, round_: Round) -> None:
        """Settle every outcome. On `Unavailable`, some of the series may be committed."""
        self._loader.declare(round_.kinds)
        try:
            await self._commit_until_current(round_, self._wanted(round_))
        except BaseException:
            # The cached states are ahead of what Redis is known to have.
            self._cache.drop(round_.series)
            await self._let_finish()
            self._under_way.clear()
            raise
        await find_repeats(self._store, round_)

    async def _commit_part(self, round_: Round, rows: list[int], left: _Left, last: bool) -> None:
        """Take some of a round's series from their arrivals to Redis."""
        cache, arrivals = self._cache, round_.arrivals
        held = await self._hold(round_, rows)
        starts, ends = round_.starts[held.rows], round_.ends[held.rows]
        heavy = len(arrivals.times) > HEAVY_POINTS and int((ends - starts).sum()) > HEAVY_POINTS

        points = await offload_commit(heavy, cache.admit, held.slots, starts, ends, arrivals)
        measured = await offload_commit(heavy, cache.measure, points)
        # The last two steps do Python for each finding, and for each series that is new or rebuilt.
        heavy = heavy or len(measured.trace.findings) + held.loaded > _HEAVY_SERIES
        reports = await offload_commit(heavy, cache.report, measured)
        commit = await offload_commit(heavy, cache.encode, measured, reports, arrivals.now)

        async def send(sent: Callable[[], None] | None = None) -> None:
            stale = await self._send(commit, sent)
            _settle(round_, held.rows, points.resume_at, reports, stale, left)

        await (send() if last and not self._under_way else self._in_background(send))

    def _wanted(self, round_: Round) -> list[int]:
        held, policy = self._cache.slots, self._rules.policy
        dropped = [i for i, s in enumerate(round_.series) if s not in held and policy(s).drop]
        if not dropped:
            return list(range(len(round_.series)))
        round_.refuse(dropped, Outcome.DROPPED)
        return np.delete(np.arange(len(round_.series)), dropped).tolist()

    async def _commit_until_current(self, round_: Round, rows: list[int]) -> None:
        attempts = 0
        while rows:
            left = await self._commit_in_parts(round_, rows)
            rows = left.stale + left.switched
            self._cache.drop(round_.series[row] for row in rows)
            if left.stale:
                self._contended = _CONTENDED_COMMITS
                telemetry.REDONE.inc(len(left.stale))
                if attempts:
                    await asyncio.sleep(random.uniform(0, 0.002 * attempts))
                attempts += 1
                if attempts == _ATTEMPTS:
                    raise Unavailable("other workers keep writing the same series")

    async def _commit_in_parts(self, round_: Round, rows: list[int]) -> _Left:
        """Compute each part while Redis commits the one before."""
        left, step = (
            _Left([], []),
            min(await self._store.series_a_commit(), self._cache.always_fits),
        )
        for start in range(0, len(rows), step):
            last = start + step >= len(rows)
            await self._commit_part(round_, rows[start : start + step], left, last)
        while self._under_way:
            await self._under_way.popleft()
        return left

    async def _in_background(self, send: _Send) -> None:
        """Returns once the commit's bytes are out, since computing would hold them up."""
        # One part waits behind the one that Redis works on, so that Redis is never idle.
        if len(self._under_way) == 2:
            await self._under_way.popleft()
        sent = asyncio.Event()
        self._under_way.append(asyncio.create_task(send(sent.set)))
        self._under_way[-1].add_done_callback(lambda _: sent.set())
        await sent.wait()

    async def _send(self, commit: Commit, sent: Callable[[], None] | None) -> set[int]:
        """Returns the positions of the series that were stale."""
        with telemetry.COMMIT_SECONDS.time():
            stale = await self._store.commit(commit.appends, commit.rewrites, commit.revision, sent)
        return {int(commit.order[at]) for at in stale}

    async def _hold(self, round_: Round, rows: list[int]) -> _Held:
        """Have these rows' series in the cache and up to date, or else refuse their points."""
        names, slot_of = [round_.series[row] for row in rows], self._cache.slots
        if self._contended:
            cached = np.array([slot_of[name] for name in names if name in slot_of], np.int64)
            behind = await self._loader.catch_up(cached)
            self._contended = _CONTENDED_COMMITS if behind else self._contended - 1
        slots = [slot_of.get(name, -1) for name in names]
        if -1 not in slots:
            return _Held(np.array(rows, np.int64), np.array(slots, np.int64))
        for name, damage in (await self._loader.load(names)).items():
            log.error("Series %r cannot be written: %s", name, damage)
            outcome = Outcome.NEWER_FORMAT if type(damage) is NewerFormat else Outcome.DAMAGED
            round_.refuse([rows[names.index(name)]], outcome)
        await self._limit_new_series(round_, self._held(round_, rows))
        return self._held(round_, rows)._replace(loaded=slots.count(-1))

    def _held(self, round_: Round, rows: list[int]) -> _Held:
        slot_of = self._cache.slots
        slots = np.array([slot_of.get(round_.series[row], -1) for row in rows], np.int64)
        return _Held(np.array(rows, np.int64)[slots >= 0], slots[slots >= 0])

    async def _limit_new_series(self, round_: Round, held: _Held) -> None:
        new = held.rows[self._cache.are_new(held.slots)].tolist()
        if not new:
            return
        # Between counts we add our own, so only other workers' new series can go unnoticed.
        near_limit = self._stored_series + len(new) > self._max_series
        if near_limit or time.monotonic() > self._counted_at + _COUNT_SECONDS:
            await self._let_finish()
            self._stored_series, self._counted_at = await self._store.count(), time.monotonic()
        if refused := new[max(0, self._max_series - self._stored_series) :]:
            round_.refuse(refused, Outcome.SERIES_LIMIT)
            self._cache.drop(round_.series[row] for row in refused)
        self._stored_series += len(new) - len(refused)

    async def _let_finish(self) -> None:
        await asyncio.gather(*self._under_way, return_exceptions=True)


def _settle(
    round_: Round,
    rows: Integers,
    resume_at: Integers,
    reports: Reports,
    stale: set[int],
    left: _Left,
) -> None:
    """Give the round the events that were committed, and note the rows that are not done."""
    left.stale.extend(int(rows[i]) for i in stale)
    for i, raised in reports.events.items():
        if i not in stale:
            round_.add_events(int(rows[i]), raised)
    for i in set((resume_at != FINISHED).nonzero()[0].tolist()) - stale:
        round_.starts[rows[i]] = resume_at[i]
        left.switched.append(int(rows[i]))
