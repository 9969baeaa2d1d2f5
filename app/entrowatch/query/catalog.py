"""A worker's index of series by label, built on first use and kept in step with Redis."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Iterable

from entrowatch.config.selectors import Matcher, Selector, labels_of
from entrowatch.formats.errors import InvalidField
from entrowatch.offload import in_turns, offload, offload_search
from entrowatch.store.keys import PARTITIONS
from entrowatch.store.series import SeriesStore

_HEAVY_SERIES = 2000
_MATCH_SECONDS = 5


class Catalog:
    def __init__(self, store: SeriesStore) -> None:
        self._store = store
        self._revisions = [b""] * PARTITIONS
        self._partitions: list[set[str]] = [set() for _ in range(PARTITIONS)]
        self._postings: defaultdict[str, dict[str, set[str]]] = defaultdict(dict)
        self._sorted: list[str] | None = []
        self._lock = asyncio.Lock()

    async def select(self, selector: Selector) -> list[str]:
        """The names that match, sorted. The list may be shared, so leave it as it is."""
        await self._refresh()
        if not selector.matchers:
            return await self._everything()
        exact = [m for m in selector.matchers if m.operator == "=" and m.value]
        postings = [self._postings.get(m.label, {}).get(m.value, set()) for m in exact]
        found = set.intersection(*sorted(postings, key=len)) if exact else self._all()
        others = [matcher for matcher in selector.matchers if matcher not in exact]
        heavy = len(found) > _HEAVY_SERIES or any(matcher.instructions for matcher in others)
        deadline = time.monotonic() + _MATCH_SECONDS
        return await offload_search(heavy, self._narrow, found, others, deadline)

    async def label_values(self, label: str) -> list[str]:
        """Every value that any series has for this label, sorted."""
        await self._refresh()
        return sorted(self._postings.get(label, ()))

    async def label_names(self) -> list[str]:
        await self._refresh()
        return sorted(label for label, values in self._postings.items() if values)

    def _all(self) -> set[str]:
        return set[str]().union(*self._partitions)

    async def _everything(self) -> list[str]:
        async with self._lock:
            if self._sorted is None:
                names = self._all()
                self._sorted = await offload(len(names) > _HEAVY_SERIES, sorted, names)
            return self._sorted

    async def _refresh(self) -> None:
        revisions = await self._store.names_revisions()
        if revisions == self._revisions:
            return
        async with self._lock:
            for partition, revision in enumerate(revisions):
                if revision != self._revisions[partition]:
                    await self._reload(partition)
                    self._revisions[partition] = revision

    async def _reload(self, partition: int) -> None:
        names, known = await self._store.names(partition), self._partitions[partition]
        self._sorted = None
        async for name in in_turns(names ^ known):
            (self._remove if name in known else self._insert)(name, known)

    def _insert(self, name: str, partition: set[str]) -> None:
        partition.add(name)
        for label, value in labels_of(name).items():
            self._postings[label].setdefault(value, set()).add(name)

    def _remove(self, name: str, partition: set[str]) -> None:
        partition.remove(name)
        for label, value in labels_of(name).items():
            values = self._postings[label]
            values[value].remove(name)
            if not values[value]:
                del values[value]

    def _narrow(self, found: set[str], matchers: Iterable[Matcher], deadline: float) -> list[str]:
        """It may run on a thread while the index changes, so it iterates over copies."""
        for matcher in matchers:
            values = self._postings.get(matcher.label, {})
            if len(found) < len(values):
                present = {labels_of(name).get(matcher.label, "") for name in found} - {""}
                values = {value: values.get(value, set()) for value in present}
            # Series without the label have no posting, so collect those that differ from them.
            default, others = matcher.accepts(""), set[str]()
            for value, names in values.copy().items():
                if time.monotonic() > deadline:
                    raise InvalidField("the selector takes too long; narrow it with `=`", "match")
                if matcher.accepts(value) != default:
                    others |= names
            found = found - others if default else found & others
        return sorted(found)
