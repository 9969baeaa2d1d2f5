"""Brings series from Redis into the cache: from a checkpoint, or else rebuilt from history."""

from collections.abc import Sequence

import numpy as np

from entrowatch.config.rules import Policy, Rules
from entrowatch.detection.kernel import STATE
from entrowatch.detection.rates import LOOKBACK
from entrowatch.formats.batch import Kind
from entrowatch.ingest.cache import Cache
from entrowatch.ingest.catch_up import follow
from entrowatch.ingest.kinds import MetricKinds, metric_of
from entrowatch.ingest.measure import refill, replay
from entrowatch.ingest.rewrites import chunks_for, hold_tail
from entrowatch.ingest.rounds import HEAVY_POINTS
from entrowatch.ingest.table import Table
from entrowatch.offload import in_turns, offload_commit
from entrowatch.store.errors import Damaged
from entrowatch.store.keys import SeriesKeys
from entrowatch.store.records import POINT_BYTES, Checkpoint, Records
from entrowatch.store.series import ALL_CHUNKS, SeriesStore, Stored

_POINTS_AT_ONCE = 500_000
"""Bounds the memory of one read, and how long it keeps Redis from other work."""


class Loader:
    def __init__(self, store: SeriesStore, cache: Cache, rules: Rules, kinds: MetricKinds) -> None:
        self._store, self._cache, self._rules = store, cache, rules
        self._series_kinds: dict[str, Kind] = {}
        self._metric_kinds = kinds

    def declare(self, series_kinds: dict[str, Kind]) -> None:
        """Take note of what senders say; a series that was held as something else is reloaded."""
        cache, declared = self._cache, self._cache.table.summaries["declared"]
        self._series_kinds = series_kinds
        cache.drop(
            name
            for name, kind in series_kinds.items()
            if name in cache.slots and declared[cache.slots[name]] != kind
        )
        if changed := self._metric_kinds.take_changed():
            cache.drop([name for name in cache.slots if metric_of(name) in changed])

    async def catch_up(self, slots: Sequence[int]) -> bool:
        """Follow other workers' commits to these cached series; true if there were any."""
        cache, rows = self._cache, np.array(slots, np.int64)
        offsets = cache.table.summaries["tail"][rows].astype(np.int64) * POINT_BYTES
        ends = await self._store.ends([cache.keys[slot] for slot in slots], offsets.tolist())
        lost, behind = follow(cache.table, rows, ends)
        cache.drop(cache.names[slot] for slot in lost)
        return behind

    async def load(self, series: Sequence[str]) -> dict[str, Damaged]:
        """Have these series in the cache, but for the damaged ones, which are returned."""
        cache = self._cache
        missing = [name for name in series if name not in cache.slots]
        held = [cache.slots[name] for name in series if name in cache.slots]
        if not cache.make_room([self._rules.policy(name) for name in missing], held):
            missing = list(series)
            cache.make_room([self._rules.policy(name) for name in missing], [])
        damaged: dict[str, Damaged] = {}
        unfit = await self._read(missing, damaged, whole=False)
        await self._read(unfit, damaged, whole=True)
        return damaged

    async def _read(self, series: list[str], damaged: dict[str, Damaged], whole: bool) -> list[str]:
        """Returns the series that only their whole history can restore."""
        unfit: list[str] = []
        policies = [self._rules.policy(name) for name in series]
        wanted = [p.history if whole else p.detector.window + LOOKBACK for p in policies]
        step = max(1, _POINTS_AT_ONCE // max(wanted, default=1))
        for start in range(0, len(series), step):
            part = slice(start, start + step)
            keys = [SeriesKeys.of(name) for name in series[part]]
            chunks = [ALL_CHUNKS if whole else chunks_for(points) for points in wanted[part]]
            found = await self._store.load(keys, chunks)
            rows = zip(series[part], keys, policies[part], found, strict=True)
            async for name, key, policy, stored in in_turns(rows):
                if isinstance(stored, Damaged):
                    damaged[name] = stored
                    continue
                heavy = stored is not None and len(stored.points) > HEAVY_POINTS
                if not await offload_commit(heavy, self._take_up, name, key, policy, stored, whole):
                    unfit.append(name)
        return unfit

    def _take_up(
        self, name: str, keys: SeriesKeys, policy: Policy, stored: Stored | None, whole: bool
    ) -> bool:
        declared = int(self._series_kinds.get(name, 0)) or self._metric_kinds.of(name)
        if stored is None:
            self._cache.add(name, keys, policy, declared)
            return True
        declared = declared or int(stored.live.summary["declared"])
        checkpoint = _usable_checkpoint(stored, policy.fingerprint(declared))
        if checkpoint:
            self._restore(self._cache.add(name, keys, policy, declared), stored, checkpoint)
        elif whole:
            self._rebuild(self._cache.add(name, keys, policy, declared), stored)
        return checkpoint is not None or whole

    def _restore(self, slot: int, stored: Stored, checkpoint: Checkpoint) -> None:
        cache, table = self._cache, self._cache.table
        cache.state_bytes(slot)[:] = np.frombuffer(checkpoint.state, np.uint8)
        points, seen = _writable(stored.points), checkpoint.points - stored.first_index
        needed = int(stored.live.summary["window"]) + LOOKBACK
        refill(table, slot, points[max(0, seen - needed) : seen])
        _replay_one(table, slot, points[seen:])
        declared = table.summaries[slot]["declared"]
        table.summaries[slot] = stored.live.summary
        table.summaries[slot]["declared"] = declared
        hold_tail(cache, slot, stored.live.tail)

    def _rebuild(self, slot: int, stored: Stored) -> None:
        table, before = self._cache.table, stored.live.summary
        summary = table.summaries[slot]
        points = _writable(stored.points if stored.reaches_tail else stored.live.tail)
        summary["points"] = before["points"] - len(points)
        summary["origin"] += summary["points"]
        _replay_one(table, slot, points)
        for kept in ("received", "reported", "silent", "revision"):
            summary[kept] = before[kept]
        # The new settings may notice a change later than the old ones, which have reported it.
        summary["muted"] = before["reported"] and before["reported"] + 1
        table.cursors[slot]["rebuilt"] = True
        self._cache.rebuilt[self._cache.names[slot]] = points


def _usable_checkpoint(stored: Stored, fingerprint: int) -> Checkpoint | None:
    """The checkpoint from which `stored.points` lead to the series' present state, if any."""
    summary, checkpoint = stored.live.summary, stored.checkpoint
    if checkpoint is None and stored.live.first_index == 0:
        checkpoint = Checkpoint(0, fingerprint, bytes(STATE.itemsize))
    if checkpoint is None or not stored.reaches_tail:
        return None
    begin = summary["origin"] - summary["counter"]
    window_begin = max(begin, checkpoint.points - int(summary["window"]) - LOOKBACK)
    usable = (
        summary["fingerprint"] == checkpoint.fingerprint == fingerprint
        and stored.live.first_index <= checkpoint.points <= summary["points"]
        and stored.first_index <= window_begin
    )
    return checkpoint if usable else None


def _replay_one(table: Table, slot: int, points: Records) -> None:
    replay(table, np.array([slot]), points, np.array([0, len(points)]))


def _writable(points: Records) -> Records:
    return np.frombuffer(bytearray(points.tobytes()), points.dtype)
