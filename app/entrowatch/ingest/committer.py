"""Commits a round: compute on the cached states, and redo any series that Redis finds stale."""

import asyncio
import logging
import random
import time
from collections import deque

import numpy as np

from entrowatch import telemetry
from entrowatch.config.rules import Rules
from entrowatch.ingest.cache import Cache
from entrowatch.ingest.kinds import MetricKinds
from entrowatch.ingest.loader import Loader
from entrowatch.ingest.measure import Indexes
from entrowatch.ingest.outcomes import Outcome
from entrowatch.ingest.repeats import find_repeats
from entrowatch.ingest.rounds import Round
from entrowatch.ingest.staging import Staged, stage
from entrowatch.store.connection import settle
from entrowatch.store.errors import NewerFormat, Unavailable
from entrowatch.store.records import ABSENT
from entrowatch.store.series import SeriesStore

log = logging.getLogger(__name__)

_ATTEMPTS = 25
# For this many commits after meeting another worker's write, we look before we compute.
_CONTENDED_COMMITS = 64
_COUNT_SECONDS = 1
# Turns of the event loop that a new commit task takes to get its bytes out.
_TURNS_TO_SEND = 8


class Committer:
    """Not for concurrent use: the pipeline gives it one round at a time."""

    def __init__(
        self, store: SeriesStore, rules: Rules, kinds: MetricKinds, cache_size: int, max_series: int
    ) -> None:
        self._store, self._rules, self._max_series = store, rules, max_series
        self._cache = Cache(cache_size, rules.largest_window)
        self.loader = Loader(store, self._cache, rules, kinds)
        self._under_way: deque[asyncio.Task[list[int]]] = deque()
        self._contended = 0
        self._stored_series, self._counted_at = 0, -np.inf

    async def commit(self, round_: Round) -> None:
        """Settle every outcome. On `Unavailable`, some of the series may be committed."""
        try:
            await self._commit_until_current(round_, self._wanted(round_))
        except BaseException:
            # The cached states are ahead of what Redis is known to have.
            self._cache.drop(round_.series)
            await self._let_finish()
            self._under_way.clear()
            raise
        await find_repeats(self._store, round_)

    def _wanted(self, round_: Round) -> list[int]:
        held, policy = self._cache.slots, self._rules.policy
        dropped = [i for i, s in enumerate(round_.series) if s not in held and policy(s).drop]
        if not dropped:
            return list(range(len(round_.series)))
        round_.refuse(dropped, Outcome.DROPPED)
        return np.delete(np.arange(len(round_.series)), dropped).tolist()

    async def _commit_until_current(self, round_: Round, rows: list[int]) -> None:
        for attempt in range(_ATTEMPTS):
            rows = await self._commit_in_parts(round_, rows)
            if not rows:
                return
            self._cache.drop(round_.series[row] for row in rows)
            self._contended = _CONTENDED_COMMITS
            telemetry.REDONE.inc(len(rows))
            if attempt:
                await asyncio.sleep(random.uniform(0, 0.002 * attempt))
        raise Unavailable("other workers keep writing the same series")

    async def _commit_in_parts(self, round_: Round, rows: list[int]) -> list[int]:
        """Compute each part while Redis commits the one before; returns the stale rows."""
        stale: list[int] = []
        step = min(await self._store.series_a_commit(), self._cache.always_fits)
        for start in range(0, len(rows), step):
            held = await self._hold(round_, rows[start : start + step])
            staged = await stage(self._cache, self._rules, round_, *held)
            if len(rows) <= step:
                return await self._send(round_, staged)
            # One part waits behind the one that Redis works on, so that Redis is never idle.
            if len(self._under_way) == 2:
                stale += await self._under_way.popleft()
            self._under_way.append(asyncio.create_task(self._send(round_, staged)))
            for _ in range(_TURNS_TO_SEND):
                await asyncio.sleep(0)
        while self._under_way:
            stale += await self._under_way.popleft()
        return stale

    async def _send(self, round_: Round, staged: Staged) -> list[int]:
        commits = [self._store.append(staged.appends, staged.revision)]
        if rewrites := [one.rewrite for one in staged.rewritten]:
            commits.append(self._store.rewrite(rewrites, staged.revision))
        with telemetry.COMMIT_SECONDS.time():
            stale = await settle(commits)
        rows: list[int] = staged.appended_rows[stale[0]].tolist() if stale[0] else []
        for i, one in enumerate(staged.rewritten):
            if i in stale[1]:
                rows.append(one.row)
            else:
                round_.events += one.events
        return rows

    async def _hold(self, round_: Round, rows: list[int]) -> tuple[Indexes, Indexes]:
        """The rows that can be written, and their slots, loaded as needed."""
        slot_of, names = self._cache.slots, [round_.series[row] for row in rows]
        if self._contended:
            behind = await self.loader.catch_up([slot_of[n] for n in names if n in slot_of])
            self._contended = _CONTENDED_COMMITS if behind else self._contended - 1
        slots = [slot_of.get(name, -1) for name in names]
        if -1 in slots:
            for name, damage in (await self.loader.load(names)).items():
                log.error("Series %r cannot be written: %s", name, damage)
                outcome = Outcome.NEWER_FORMAT if type(damage) is NewerFormat else Outcome.DAMAGED
                round_.refuse([rows[names.index(name)]], outcome)
            await self._limit_new_series(round_, rows)
            rows = [row for row, name in zip(rows, names, strict=True) if name in slot_of]
            slots = [slot_of[round_.series[row]] for row in rows]
        return np.array(rows, np.int64), np.array(slots, np.int64)

    async def _limit_new_series(self, round_: Round, rows: list[int]) -> None:
        slot_of, revisions = self._cache.slots, self._cache.table.summaries["revision"]
        held = ((row, slot_of.get(round_.series[row])) for row in rows)
        new = [row for row, slot in held if slot is not None and revisions[slot] == ABSENT]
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
