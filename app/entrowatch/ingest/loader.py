"""Brings series from Redis into the cache: from a checkpoint, or else rebuilt from history."""

import logging
from collections.abc import Sequence

from entrowatch.config.rules import Policy, Rules
from entrowatch.detection.counters import stretches
from entrowatch.detection.rates import LOOKBACK
from entrowatch.formats.batch import Kind
from entrowatch.ingest.cache import Cache, Restorable
from entrowatch.ingest.kinds import MetricKinds, metric_of
from entrowatch.ingest.rewrites import chunks_for
from entrowatch.ingest.rounds import HEAVY_POINTS
from entrowatch.offload import in_turns, offload_commit
from entrowatch.store.errors import Damaged
from entrowatch.store.keys import SeriesKeys
from entrowatch.store.records import Checkpoint
from entrowatch.store.series import ALL_CHUNKS, SeriesStore, Stored
from entrowatch.structs import Integers

log = logging.getLogger(__name__)

_POINTS_AT_ONCE = 500_000
"""Bounds the memory of one read, and how long it keeps Redis from other work."""


class Loader:
    def __init__(self, store: SeriesStore, cache: Cache, rules: Rules, kinds: MetricKinds) -> None:
        self._store, self._cache, self._rules = store, cache, rules
        self._series_kinds: dict[str, Kind] = {}
        self._metric_kinds = kinds

    def declare(self, series_kinds: dict[str, Kind]) -> None:
        """Take note of what senders say; a series that was held as something else is reloaded."""
        self._series_kinds = series_kinds
        if series_kinds:
            self._cache.drop(self._cache.declared_otherwise(series_kinds))
        if changed := self._metric_kinds.take_changed():
            self._cache.drop([name for name in self._cache.slots if metric_of(name) in changed])

    async def catch_up(self, slots: Integers) -> bool:
        """Follow other workers' commits to these cached series; true if there were any."""
        return self._cache.catch_up(slots, await self._store.ends(*self._cache.tail_ends(slots)))

    async def load(self, series: Sequence[str]) -> dict[str, Damaged]:
        """Have these series in the cache, but for the damaged ones, which are returned."""
        damaged: dict[str, Damaged] = {}
        unfit = await self._read(self._cache.make_room(series), damaged, whole=False)
        await self._read(unfit, damaged, whole=True)
        return damaged

    async def _read(self, series: list[str], damaged: dict[str, Damaged], whole: bool) -> list[str]:
        """Returns the series that only their whole history can restore."""
        unfit: list[str] = []
        policies = [self._rules.policy(name) for name in series]
        wanted = [p.history if whole else p.detector.window + LOOKBACK for p in policies]
        step = max(1, _POINTS_AT_ONCE // max(wanted, default=1))
        for start in range(0, len(series), step):
            names = series[start : start + step]
            keys = [SeriesKeys.of(name) for name in names]
            chunks = [ALL_CHUNKS if whole else chunks_for(n) for n in wanted[start : start + step]]
            stored: dict[str, tuple[SeriesKeys, Stored]] = {}
            rows = zip(names, keys, await self._store.load(keys, chunks), strict=True)
            async for name, key, found in in_turns(rows):
                if isinstance(found, Damaged):
                    damaged[name] = found
                elif found is None:
                    declared = self._declared(name, None)
                    counter = self._rules.policy(name).is_counter(declared)
                    self._cache.add(name, key, declared, counter)
                else:
                    stored[name] = key, found
            left = await self._restore(stored)
            async for name in in_turns(left if whole else ()):
                heavy = len(stored[name][1].points) > HEAVY_POINTS
                await offload_commit(heavy, self._rebuild, name, *stored[name])
            unfit += left
        return unfit

    async def _restore(self, found: dict[str, tuple[SeriesKeys, Stored]]) -> list[str]:
        """Returns the series that no checkpoint restores."""
        unfit, fit = [], []
        async for name, (keys, stored) in in_turns(found.items()):
            policy, declared = self._rules.policy(name), self._declared(name, stored)
            counter = policy.is_counter(declared, bool(stored.live.summary["counter"]))
            if checkpoint := _usable_checkpoint(stored, policy.fingerprint(declared, counter)):
                slot = self._cache.add(name, keys, declared, counter)
                fit.append(Restorable(slot, stored, checkpoint))
            else:
                unfit.append(name)
        if fit:
            heavy = sum(len(one.stored.points) for one in fit) > HEAVY_POINTS
            unfit += await offload_commit(heavy, self._cache.restore, fit)
        return unfit

    def _rebuild(self, name: str, keys: SeriesKeys, stored: Stored) -> None:
        policy, declared = self._rules.policy(name), self._declared(name, stored)
        before = stored.live.summary
        history = stored.points if stored.reaches_tail else stored.live.tail
        counter, switched = policy.is_counter(declared), False
        if policy.goes_by_name(declared):
            counter = stretches(history["value"])[-1].counter
            if counter != before["counter"]:
                log.info("%r is watched as a %s", name, _REASONS[counter])
                switched = _has_these_settings(stored, policy, declared)
        # Where only the kind was wrong, the changes that this hid are news.
        slot = self._cache.add(name, keys, declared, counter)
        self._cache.rebuild(slot, before, history, report_changes=switched)

    def _declared(self, name: str, stored: Stored | None) -> int:
        said = int(self._series_kinds.get(name, 0)) or self._metric_kinds.of(name)
        return said or (int(stored.live.summary["declared"]) if stored else 0)


_REASONS = {
    False: "gauge: its name suggests a counter, but its values fall and rise",
    True: "counter: its name suggests one, and its values hardly ever fall",
}


def _has_these_settings(stored: Stored, policy: Policy, declared: int) -> bool:
    summary = stored.live.summary
    return bool(summary["fingerprint"] == policy.fingerprint(declared, bool(summary["counter"])))


def _usable_checkpoint(stored: Stored, fingerprint: int) -> Checkpoint | None:
    """The checkpoint from which `stored.points` lead to the series' present state, if any."""
    summary, checkpoint = stored.live.summary, stored.checkpoint
    if checkpoint is None and stored.live.first_index == 0:
        checkpoint = Checkpoint(0, fingerprint, b"")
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
