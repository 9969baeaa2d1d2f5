"""Commits a round: compute on the cached states, and redo any series that Redis finds stale.

`Committer._commit_part` shows the steps in order.
"""

import asyncio
import random
from collections import deque
from collections.abc import Callable, Coroutine, Sequence
from typing import NamedTuple

import numpy as np

from entrowatch import telemetry
from entrowatch.config.rules import Rules
from entrowatch.ingest.cache.commits import Cache, Commit
from entrowatch.ingest.cache.loader import Loader
from entrowatch.ingest.cache.preparer import Preparer
from entrowatch.ingest.kinds import MetricKinds
from entrowatch.ingest.outcomes import Outcome
from entrowatch.ingest.rebuilds.backlog import Backlog, has_much_to_learn, work_for
from entrowatch.ingest.repeats import find_repeats
from entrowatch.ingest.rounds import HEAVY_POINTS, Round
from entrowatch.ingest.steps.admission import FINISHED
from entrowatch.ingest.steps.reports import Reports
from entrowatch.offload import offload_commit
from entrowatch.store.errors import Unavailable
from entrowatch.store.series import SeriesStore
from entrowatch.structs import Integers

_ATTEMPTS = 25
_HEAVY_SERIES = 250
_FEW_OUTDATED = 500
"""After new rules, so few series are simply loaded again, which may rebuild them at once."""

_Send = Callable[[Callable[[], None]], Coroutine[None, None, None]]


class _Left(NamedTuple):
    """The rows of a round that must be loaded and done again."""

    stale: list[int]
    """Another worker had written the series, and nothing of ours is committed."""
    switched: list[int]
    """Committed as far as the reading that showed the series to be the other kind."""


class Committer:
    """Does one round at a time: the pipeline's and the rebuilder's take turns."""

    def __init__(
        self,
        store: SeriesStore,
        rules: Rules,
        kinds: MetricKinds,
        backlog: Backlog,
        cache_size: int,
        max_series: int,
    ) -> None:
        self._store, self._backlog, self._cache = store, backlog, Cache(cache_size, rules)
        self._loader = Loader(store, self._cache, kinds, backlog)
        self._preparer = Preparer(store, self._cache, self._loader, max_series, self._let_finish)
        self._under_way: deque[asyncio.Task[None]] = deque()
        self._turn = asyncio.Lock()
        self.rules = rules
        """May be replaced at any time, and holds from the next round on."""
        self.rounds = 0
        """How many the pipeline has begun."""

    async def commit(self, round_: Round) -> None:
        """Settle every outcome. On `Unavailable`, some of the series may be committed."""
        self.rounds += 1
        async with self._turn:
            await self._begin(round_)
            await self._commit_rows(round_, self._wanted(round_))
            await find_repeats(self._store, round_)
            if rows := round_.turn_to_older():
                await self._commit_rows(round_, rows)
                await self._learn_older([round_.series[row] for row in rows])

    async def rebuild(self, series: Sequence[str]) -> None:
        """Bring these stored series to today's settings and format, if they are not there yet."""
        async with self._turn:
            await self._rebuild(series)

    async def _begin(self, round_: Round) -> None:
        self._loader.declare(round_.kinds)
        if self._cache.rules is not self.rules:
            self._cache.rules = rules = self.rules
            outdated = await offload_commit(True, self._cache.outdated)
            await offload_commit(True, self._cache.review_families)
            few = len(outdated) <= _FEW_OUTDATED
            self._cache.drop([name for name in outdated if few or rules.policy(name).drop])
            waiting = [name for name in outdated if name in self._cache.slots]
            await offload_commit(True, self._cache.stop_watching, waiting)
            self._backlog.add(waiting, urgent=True)

    async def _learn_older(self, series: Sequence[str]) -> None:
        """Rebuild the series that have taken older points: now, later, or not for so few."""
        now = []
        for name in filter(self._cache.slots.__contains__, series):
            summary, policy = self._cache.summary(name), self._cache.rules.policy(name)
            if summary["unlearnt"] and self._backlog.allows_now(work_for(summary, policy)):
                now.append(name)
            elif has_much_to_learn(summary, policy):
                self._backlog.add([name], urgent=False)
        await self._rebuild(now)

    async def _rebuild(self, series: Sequence[str]) -> None:
        cache = self._cache
        for start in range(0, len(series), cache.always_fits):
            round_ = Round.without_points(series[start : start + cache.always_fits])
            await self._begin(round_)
            strangers = [name for name in round_.series if name not in cache.slots]
            cache.drop(round_.series)
            try:
                await self._loader.load(round_.series, rebuild=True)
                self._backlog.remove(round_.series)
                await self._commit_rows(round_, list(range(len(round_.series))))
            except BaseException:
                cache.drop(round_.series)
                self._backlog.add(round_.series, urgent=False)
                raise
            # They may be another worker's, or get no points at all.
            cache.drop(strangers)

    async def _commit_rows(self, round_: Round, rows: list[int]) -> None:
        try:
            await self._commit_until_current(round_, rows)
        except BaseException:
            # The cached states are ahead of what Redis is known to have.
            self._cache.drop(round_.series)
            await self._let_finish()
            self._under_way.clear()
            raise

    async def _commit_part(self, round_: Round, rows: list[int], left: _Left, last: bool) -> None:
        """Take some of a round's series from their arrivals to Redis."""
        cache, arrivals = self._cache, round_.arrivals
        held = await self._preparer.hold(round_, rows)
        left.stale.extend(held.again)
        starts, ends = round_.starts[held.rows], round_.ends[held.rows]
        heavy = len(arrivals.times) > HEAVY_POINTS and int((ends - starts).sum()) > HEAVY_POINTS

        points = await offload_commit(heavy, cache.admit, held.slots, starts, ends, arrivals)
        announced = await offload_commit(heavy, cache.announce, points, ends, arrivals)
        measured = await offload_commit(heavy, cache.measure, points)
        # The last two steps do Python for each finding, and for each series that is new or rebuilt.
        heavy = heavy or len(measured.trace.findings) + held.loaded > _HEAVY_SERIES
        heavy = heavy or cache.drafted_points > HEAVY_POINTS
        reports = await offload_commit(heavy, cache.report, measured, announced)
        commit = await offload_commit(heavy, cache.encode, measured, reports, arrivals.now)

        async def send(sent: Callable[[], None] | None = None) -> None:
            stale = await self._send(commit, sent)
            _settle(round_, held.rows, points.resume_at, reports, stale, left)

        await (send() if last and not self._under_way else self._in_background(send))

    def _wanted(self, round_: Round) -> list[int]:
        held, policy = self._cache.slots, self._cache.rules.policy
        if all(map(held.__contains__, round_.series)):
            return list(range(len(round_.series)))
        dropped = [i for i, s in enumerate(round_.series) if s not in held and policy(s).drop]
        round_.refuse(dropped, Outcome.DROPPED)
        return np.delete(np.arange(len(round_.series)), dropped).tolist()

    async def _commit_until_current(self, round_: Round, rows: list[int]) -> None:
        attempts = 0
        while rows:
            left = await self._commit_in_parts(round_, rows)
            rows = sorted({*left.stale, *left.switched})
            self._cache.drop(round_.series[row] for row in rows)
            if left.stale:
                self._preparer.note_contention()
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
        if len(rows) > step:
            await self._preparer.read_ahead(round_, rows)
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
