"""Commits a round: compute on the cached states, and redo any series that Redis finds stale."""

import asyncio
import logging
import random
import time
from typing import Any

import numpy as np

from entrowatch.service import telemetry
from entrowatch.service.ingest.advance import Progress, advance
from entrowatch.service.ingest.cache import Cache
from entrowatch.service.ingest.loader import Loader
from entrowatch.service.ingest.measure import Indexes
from entrowatch.service.ingest.outcomes import Outcome
from entrowatch.service.ingest.rewrites import events_of, joined, prepare_rewrite
from entrowatch.service.ingest.rounds import Round
from entrowatch.service.offload import in_turns, offload
from entrowatch.service.rules import Rules
from entrowatch.store.connection import settle
from entrowatch.store.errors import NewerFormat, Unavailable
from entrowatch.store.records import ABSENT, new_revision
from entrowatch.store.series import Rewrite, SeriesStore, Span, Stored

log = logging.getLogger(__name__)

HEAVY_POINTS = 20_000
_SERIES_A_COMMIT = 4096
_SPANS_A_READ = 256
_ATTEMPTS = 25
# For this many commits after meeting another worker's write, we look before we compute.
_WARY_COMMITS = 32
_COUNT_SECONDS = 1


class Committer:
    """Not for concurrent use: the pipeline gives it one round at a time."""

    def __init__(self, store: SeriesStore, rules: Rules, cache_size: int, max_series: int) -> None:
        self._store, self._rules, self._max_series = store, rules, max_series
        self._cache = Cache(cache_size, rules.largest_window)
        self.loader = Loader(store, self._cache, rules)
        self._wary = 0
        self._stored_series, self._counted_at = 0, -np.inf

    async def commit(self, round_: Round) -> None:
        """Settle every outcome. On `Unavailable`, some of the series may be committed."""
        rows = self._wanted(round_)
        step = min(_SERIES_A_COMMIT, self._cache.always_fits)
        for start in range(0, len(rows), step):
            part = rows[start : start + step]
            try:
                await self._commit_until_current(round_, part)
            except BaseException:
                # The cached states are ahead of what Redis is known to have.
                self._cache.drop(round_.series[row] for row in part)
                raise
            finally:
                self.loader.rebuilt.clear()
        await self._consult_history(round_)

    def _wanted(self, round_: Round) -> list[int]:
        held, policy = self._cache.slots, self._rules.policy
        dropped = [i for i, s in enumerate(round_.series) if s not in held and policy(s).drop]
        if not dropped:
            return list(range(len(round_.series)))
        round_.refuse(dropped, Outcome.DROPPED)
        return np.delete(np.arange(len(round_.series)), dropped).tolist()

    async def _commit_until_current(self, round_: Round, rows: list[int]) -> None:
        for attempt in range(_ATTEMPTS):
            rows, slots = await self._hold(round_, rows)
            rows = await self._attempt(round_, np.array(rows, np.int64), np.array(slots, np.int64))
            if not rows:
                return
            self._cache.drop(round_.series[row] for row in rows)
            self._wary = _WARY_COMMITS
            telemetry.REDONE.inc(len(rows))
            if attempt:
                await asyncio.sleep(random.uniform(0, 0.002 * attempt))
        raise Unavailable("other workers keep writing the same series")

    async def _hold(self, round_: Round, rows: list[int]) -> tuple[list[int], list[int]]:
        """The rows that can be written, and their slots, loaded as needed."""
        slot_of, names = self._cache.slots, [round_.series[row] for row in rows]
        if self._wary:
            behind = await self.loader.catch_up([slot_of[n] for n in names if n in slot_of])
            self._wary = _WARY_COMMITS if behind else self._wary - 1
        slots = [slot_of.get(name, -1) for name in names]
        if -1 in slots:
            for name, damage in (await self.loader.load(names)).items():
                log.error("Series %r cannot be written: %s", name, damage)
                outcome = Outcome.NEWER_FORMAT if type(damage) is NewerFormat else Outcome.DAMAGED
                round_.refuse([rows[names.index(name)]], outcome)
            await self._limit_new_series(round_, rows)
            rows = [row for row, name in zip(rows, names, strict=True) if name in slot_of]
            slots = [slot_of[round_.series[row]] for row in rows]
        return rows, slots

    async def _limit_new_series(self, round_: Round, rows: list[int]) -> None:
        slot_of, revisions = self._cache.slots, self._cache.table.summaries["revision"]
        held = ((row, slot_of.get(round_.series[row])) for row in rows)
        new = [row for row, slot in held if slot is not None and revisions[slot] == ABSENT]
        if not new:
            return
        # Between counts we add our own, so only other workers' new series can go unnoticed.
        near_limit = self._stored_series + len(new) > self._max_series
        if near_limit or time.monotonic() > self._counted_at + _COUNT_SECONDS:
            self._stored_series, self._counted_at = await self._store.count(), time.monotonic()
        if refused := new[max(0, self._max_series - self._stored_series) :]:
            round_.refuse(refused, Outcome.SERIES_LIMIT)
            self._cache.drop(round_.series[row] for row in refused)
        self._stored_series += len(new) - len(refused)

    async def _attempt(self, round_: Round, rows: Indexes, slots: Indexes) -> list[int]:
        """Compute and commit once; returns the rows that another worker had changed."""
        cache, revision = self._cache, new_revision()
        starts, ends = round_.bounds[rows], round_.bounds[rows + 1]
        count, bins = int((ends - starts).sum()), int(cache.table.summaries["bins"][slots].sum())
        progress = Progress.allocate(len(rows), count, bins)
        work = (cache.table, slots, starts, ends, round_.arrivals, revision, progress)
        await offload(count > HEAVY_POINTS, advance, *work)

        has_entry = progress.entry_bounds[1:] > progress.entry_bounds[:-1]
        appended, rewritten = np.flatnonzero(has_entry), np.flatnonzero(~has_entry).tolist()
        prepared = [
            self._prepare(progress, i, int(slots[i]), revision) async for i in in_turns(rewritten)
        ]
        keys = [cache.keys[slot] for slot in slots[appended].tolist()]
        commits = [self._store.append(keys, _entries(progress, appended), revision)]
        if prepared:
            commits.append(self._store.rewrite([rewrite for rewrite, _ in prepared], revision))
        with telemetry.COMMIT_SECONDS.time():
            stale = await settle(commits)

        lost = {rewritten[i] for i in stale[1]} if prepared else set()
        for i, (_, events) in zip(rewritten, prepared, strict=True):
            round_.events += events if i not in lost else ()
        # A series that is still not stored must pass the series limit when it next comes.
        unborn = slots[cache.table.summaries["revision"][slots] == ABSENT]
        cache.drop(cache.names[slot] for slot in unborn)
        return [int(rows[i]) for i in (*appended[stale[0]], *lost)]

    def _prepare(
        self, progress: Progress, i: int, slot: int, revision: int
    ) -> tuple[Rewrite, list[tuple[int, dict[str, Any]]]]:
        """The rewrite for row `i`, and its events with the arrivals that raised them."""
        cache, name = self._cache, self._cache.names[slot]
        summary = cache.table.summaries[slot]
        first, last = progress.point_bounds[i : i + 2]
        before = self.loader.rebuilt.pop(name, cache.table.tails[slot, : summary["tail"]])
        findings = progress.findings[slice(*progress.finding_bounds[i : i + 2])]
        events = events_of(cache, slot, findings)
        unsealed = joined(before, progress.points[first:last])
        rewrite = prepare_rewrite(cache, slot, self._rules.policy(name), unsealed, events, revision)
        offset = last - summary["points"]
        return rewrite, [(progress.sources[offset + e["detected_index"]], e) for e in events]

    async def _consult_history(self, round_: Round) -> None:
        """Tell which of the points that were not the newest repeat or contradict stored ones."""
        arrivals, old = round_.arrivals, list(round_.grouped(Outcome.OUT_OF_ORDER).items())
        for start in range(0, len(old), _SPANS_A_READ):
            part = [(name, at, arrivals.times[at]) for name, at in old[start:][:_SPANS_A_READ]]
            spans = [Span(name, int(times.min()), int(times.max()), 0) for name, _, times in part]
            for (_, at, times), stored in zip(part, await self._store.spans(spans), strict=True):
                if isinstance(stored, Stored):
                    known = stored.points
                    nearest = known[np.searchsorted(known["time"][:-1], times)]
                    repeats = nearest["value"] == arrivals.values[at]
                    verdicts = np.where(repeats, Outcome.DUPLICATE, Outcome.CONFLICT)
                    same_time = nearest["time"] == times
                    arrivals.outcomes[at[same_time]] = verdicts[same_time]


def _entries(progress: Progress, rows: Indexes) -> list[bytes]:
    bounds = progress.entry_bounds
    data = progress.entries[: bounds[-1]].tobytes()
    spans = zip(bounds[rows].tolist(), bounds[rows + 1].tolist(), strict=True)
    return [data[start:end] for start, end in spans]
