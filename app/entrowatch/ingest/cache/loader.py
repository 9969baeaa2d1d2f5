"""Brings series from Redis into the cache: from a checkpoint, rebuilt, or to wait for a rebuild."""

import logging
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from entrowatch.config.rules import Policy
from entrowatch.detection.counters import stretches
from entrowatch.detection.entropy.window import window_words
from entrowatch.detection.rates import LOOKBACK
from entrowatch.formats.batch import Kind
from entrowatch.ingest.cache.commits import Cache
from entrowatch.ingest.cache.holdings import Restorable
from entrowatch.ingest.kinds import MetricKinds, metric_of
from entrowatch.ingest.rebuilds.backlog import REBUILT, Backlog, work_for
from entrowatch.ingest.rounds import HEAVY_POINTS
from entrowatch.offload import in_turns, offload_commit
from entrowatch.store.errors import Damaged
from entrowatch.store.keys import SeriesKeys
from entrowatch.store.records import Checkpoint, Live
from entrowatch.store.series import ALL_POINTS, SeriesStore, Stored
from entrowatch.structs import Integers

log = logging.getLogger(__name__)

_POINTS_AT_ONCE = 500_000
"""Bounds the memory of one read, and how long it keeps Redis from other work."""
_HEAVY_REPLAY = 2000


class _Plan(NamedTuple):
    """What is to become of the series of one read."""

    new: list[tuple[str, SeriesKeys]]
    restored: list[Restorable]
    rebuilt: list[Restorable]
    read_whole: list[str]


class Loader:
    def __init__(
        self, store: SeriesStore, cache: Cache, kinds: MetricKinds, backlog: Backlog
    ) -> None:
        self._store, self._cache, self._backlog = store, cache, backlog
        self._series_kinds: dict[str, Kind] = {}
        self._metric_kinds = kinds

    def declare(self, series_kinds: dict[str, Kind]) -> None:
        """Take note of what senders say; a series that was held as something else is reloaded."""
        self._series_kinds = series_kinds
        if series_kinds:
            otherwise = self._cache.declared_otherwise(series_kinds)
            self._cache.drop(filter(self._metric_kinds.may_change, otherwise))
        if changed := self._metric_kinds.take_changed():
            self._cache.drop([name for name in self._cache.slots if metric_of(name) in changed])

    async def catch_up(self, slots: Integers) -> bool:
        """Follow other workers' commits to these cached series; true if there were any."""
        return self._cache.catch_up(slots, await self._store.ends(*self._cache.tail_ends(slots)))

    async def fetch_tails(self, series: Sequence[str]) -> None:
        """For cached series that are about to seal a chunk. One that has changed is dropped."""
        for name, live in zip(series, await self._store.live(series), strict=True):
            revision = self._cache.summary(name)["revision"]
            if isinstance(live, Live) and live.summary["revision"] == revision:
                self._cache.hold_tail(name, live)
            else:
                self._cache.drop([name])

    async def load(self, series: Sequence[str], rebuild: bool = False) -> dict[str, Damaged]:
        """Have these series in the cache, but for the damaged ones, which are returned.

        With `rebuild`, none is left to wait for one.
        """
        damaged: dict[str, Damaged] = {}
        whole, mistaken = set(series if rebuild else ()), set[str]()
        while missing := [n for n in series if n not in self._cache.slots and n not in damaged]:
            wanted = self._next_read(missing, whole)
            keys = [SeriesKeys.of(name) for name in wanted]
            found = await self._store.load(keys, list(wanted.values()))
            plan = _Plan([], [], [], [])
            async for name, key, stored in in_turns(zip(wanted, keys, found, strict=True)):
                if isinstance(stored, Damaged):
                    damaged[name] = stored
                else:
                    self._plan(plan, name, key, stored, name in whole, mistaken)
            mistaken.update(await self._carry_out(plan, keep=series))
            whole.update(plan.read_whole, mistaken)
        return damaged

    def _next_read(self, missing: Sequence[str], whole: set[str]) -> Mapping[str, int]:
        """Some of these series, each with the points to read before its tail."""
        wanted, points = {}, 0
        for name in missing:
            policy = self._cache.rules.policy(name)
            window = policy.detector.window + LOOKBACK
            wanted[name] = ALL_POINTS if name in whole else window
            points += policy.history if name in whole else window
            if points >= _POINTS_AT_ONCE:
                break
        return wanted

    def _plan(
        self,
        plan: _Plan,
        name: str,
        keys: SeriesKeys,
        stored: Stored | None,
        is_whole: bool,
        mistaken: set[str],
    ) -> None:
        if stored is None:
            plan.new.append((name, keys))
            return
        policy, declared = self._cache.rules.policy(name), self._declared(name, stored)
        summary = stored.live.summary
        counter = policy.is_counter(declared, bool(summary["counter"]))
        checkpoint = _usable_checkpoint(stored, policy.fingerprint(declared, counter))
        one = Restorable(name, keys, declared, stored, checkpoint)
        if is_whole:
            is_fit = checkpoint and not summary["unlearnt"] and name not in mistaken
            (plan.restored if is_fit else plan.rebuilt).append(one)
        elif checkpoint or (
            _has_window(stored) and not self._backlog.allows_now(work_for(summary, policy))
        ):
            plan.restored.append(one)
        else:
            plan.read_whole.append(name)

    async def _carry_out(self, plan: _Plan, keep: Sequence[str]) -> list[str]:
        """Returns the series whose readings have shown them to be the other kind."""
        cache, policy = self._cache, self._cache.rules.policy
        fresh = [name for name, _ in plan.new] + [one.series for one in plan.rebuilt]
        words = [policy(name).window_words for name in fresh]
        cache.make_room([*words, *(_words(one, policy(one.series)) for one in plan.restored)], keep)
        async for name, keys in in_turns(plan.new):
            declared = self._declared(name, None)
            cache.add(name, keys, declared, policy(name).is_counter(declared))
        async for one in in_turns(plan.rebuilt):
            await offload_commit(len(one.stored.points) > _HEAVY_REPLAY, self._rebuild, one)
        if not plan.restored:
            return []
        if waiting := [one.series for one in plan.restored if not one.checkpoint]:
            self._backlog.add(waiting, urgent=True)
        heavy = sum(len(one.stored.points) for one in plan.restored) > HEAVY_POINTS
        return await offload_commit(heavy, cache.restore, plan.restored)

    def _rebuild(self, one: Restorable) -> None:
        name, keys, declared, stored, _ = one
        policy, before = self._cache.rules.policy(name), stored.live.summary
        history = stored.points if stored.reaches_tail else stored.live.tail
        counter, switched = policy.is_counter(declared), False
        if policy.goes_by_name(declared):
            counter = stretches(history["value"])[-1].counter
            if counter != before["counter"]:
                log.info("%r is watched as a %s", name, _REASONS[counter])
                switched = _has_these_settings(stored, policy, declared) and not before["unlearnt"]
        # Where only the kind was wrong, the changes that this hid are news.
        slot = self._cache.add(name, keys, declared, counter)
        self._cache.rebuild(slot, stored, history, all_changes=switched)
        REBUILT.inc()

    def _declared(self, name: str, stored: Stored | None) -> int:
        said, before = int(self._series_kinds.get(name, 0)), (0, 0)
        if stored:
            before = int(stored.live.summary["declared"]), int(stored.live.summary["points"])
        return self._metric_kinds.declared(name, said, *before)


_REASONS = {
    False: "gauge: its name suggests a counter, but its values fall and rise",
    True: "counter: its name suggests one, and its values hardly ever fall",
}


def _words(one: Restorable, policy: Policy) -> int:
    """A series that waits keeps the window that it is stored with."""
    if one.checkpoint:
        return policy.window_words
    return window_words(
        int(one.stored.live.summary["window"]), int(one.stored.live.summary["bins"])
    )


def _has_these_settings(stored: Stored, policy: Policy, declared: int) -> bool:
    summary = stored.live.summary
    return bool(summary["fingerprint"] == policy.fingerprint(declared, bool(summary["counter"])))


def _has_window(stored: Stored, end: int | None = None) -> bool:
    """Whether the points that were read hold the window before index `end`, by default the last."""
    summary = stored.live.summary
    begin = (summary["points"] if end is None else end) - int(summary["window"]) - LOOKBACK
    first = max(begin, summary["origin"] - summary["counter"])
    return stored.reaches_tail and bool(stored.first_index <= first)


def _usable_checkpoint(stored: Stored, fingerprint: int) -> Checkpoint | None:
    """The checkpoint from which `stored.points` lead to the series' present state, if any."""
    summary, checkpoint = stored.live.summary, stored.checkpoint
    if checkpoint is None and stored.live.first_index == 0 and not summary["unlearnt"]:
        checkpoint = Checkpoint(0, fingerprint, b"")
    usable = (
        checkpoint is not None
        and summary["fingerprint"] == checkpoint.fingerprint == fingerprint
        and stored.live.first_index <= checkpoint.points <= summary["points"]
        and _has_window(stored, checkpoint.points)
        # What a detector finds at points that none has seen must be reported, by a rebuild.
        and not np.isnan(stored.live.tail["score"]).any()
    )
    return checkpoint if usable else None
