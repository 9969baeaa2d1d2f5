"""A worker's bounded copy of series' states. Nothing in it counts until Redis confirms it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from entrowatch.config.rules import Policy
from entrowatch.detection.entropy.window import MAX_BINS, reset, window_words
from entrowatch.ingest.table import SLOT_BYTES, Table
from entrowatch.store.keys import SeriesKeys
from entrowatch.store.records import CHUNK_POINTS, FORMAT_VERSION, Records

# A slot's name, keys and dictionary entry, roughly.
_OBJECT_BYTES = 600


class Cache:
    def __init__(self, size: int, largest_window: int) -> None:
        largest = _cost(window_words(largest_window, MAX_BINS))
        self._size = max(size, largest)
        self.always_fits = self._size // largest
        """This many series can be held at once, whatever their settings."""
        self.table = Table.allocate(self._size // _cost(0), self._size // 8)
        self.slots: dict[str, int] = {}
        self.names: list[str] = []
        self.keys: list[SeriesKeys] = []
        self.rebuilt: dict[str, Records] = {}
        """The whole history of each series that was rebuilt and is not committed yet."""
        self._free: defaultdict[int, list[int]] = defaultdict(list)
        self._words_used = 0
        self._random = np.random.default_rng(0)

    def make_room(self, policies: Sequence[Policy], keep: Sequence[int]) -> bool:
        """Prepare for an `add` with each policy. False if even the `keep` slots had to go."""
        room = self._size - len(self.names) * _cost(0) - 8 * self._words_used
        for words, wanted in Counter(policy.window_words for policy in policies).items():
            wanted -= len(self._free[words])
            fresh = min(max(wanted, 0), room // _cost(words))
            room -= fresh * _cost(words)
            if wanted > fresh and not self._evict(words, wanted - fresh, keep):
                self.clear()
                return False
            self._free[words] += [self._new_slot(words) for _ in range(fresh)]
        return True

    def add(self, series: str, keys: SeriesKeys, policy: Policy, declared: int) -> int:
        """A slot that holds `series` as it is before its first point."""
        slot = self.slots[series] = self._free[policy.window_words].pop()
        self.names[slot], self.keys[slot] = series, keys
        table, settings = self.table, policy.detector

        table.summary_bytes[slot] = 0
        summary = table.summaries[slot]
        summary["version"], summary["fingerprint"] = FORMAT_VERSION, policy.fingerprint(declared)
        summary["window"], summary["bins"] = settings.window, settings.bin_count
        summary["declared"] = declared
        # A counter's first reading has no rate, so the detector begins at the second.
        summary["counter"] = summary["origin"] = policy.is_counter(declared)

        at, words = table.cursors[slot].item()[:2]
        phase = keys.stagger % CHUNK_POINTS
        table.cursors[slot] = (at, words, phase, 0, np.nan, 0, np.nan, 0, False)
        table.settings[slot] = policy.packed[0]
        self.state_bytes(slot)[:] = 0
        reset(table.windows[at : at + words], settings.window, settings.bin_count)
        return slot

    def state_bytes(self, slot: int) -> np.ndarray:
        view: np.ndarray = self.table.states[slot : slot + 1].view(np.uint8)
        return view

    def drop(self, series: Iterable[str]) -> None:
        for name in series:
            if (slot := self.slots.pop(name, None)) is not None:
                self.rebuilt.pop(name, None)
                self._free[int(self.table.cursors[slot]["window_words"])].append(slot)

    def clear(self) -> None:
        # New arrays, so that memory which the old layout touched goes back to the system.
        self.table = Table.allocate(len(self.table.summaries), len(self.table.windows))
        for collection in (self.slots, self.names, self.keys, self.rebuilt, self._free):
            collection.clear()
        self._words_used = 0

    def _new_slot(self, words: int) -> int:
        slot = len(self.names)
        self.names.append("")
        self.keys.append(SeriesKeys(0, b""))
        cursor = self.table.cursors[slot]
        cursor["window_at"], cursor["window_words"] = self._words_used, words
        self._words_used += words
        return slot

    def _evict(self, words: int, count: int, keep: Sequence[int]) -> bool:
        # At random: scrapes visit series in a cycle, on which least-recently-used never hits.
        fitting = self.table.cursors["window_words"][: len(self.names)] == words
        fitting[[*keep, *self._free[words]]] = False
        candidates = np.flatnonzero(fitting)
        if len(candidates) < count:
            return False
        self.drop(self.names[i] for i in self._random.choice(candidates, count, replace=False))
        return True


def _cost(words: int) -> int:
    return SLOT_BYTES + _OBJECT_BYTES + 8 * words
