"""Which series has which slot of the cache, within a bound on the memory of all."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from entrowatch.store.keys import SeriesKeys

# A slot's name, keys and dictionary entry, roughly.
_OBJECT_BYTES = 600


class Slots:
    """A slot keeps the size of window that it was made for."""

    def __init__(self, size: int, slot_bytes: int, largest_window_words: int) -> None:
        self._slot_bytes = slot_bytes + _OBJECT_BYTES
        self._size = max(size, self._cost(largest_window_words))
        self.always_fit = self._size // self._cost(largest_window_words)
        """This many series can be held at once, whatever their settings."""
        self.most_slots, self.most_words = self._size // self._slot_bytes, self._size // 8
        self.of: dict[str, int] = {}
        self.names: list[str] = []
        self.keys: list[SeriesKeys] = []
        self.window_starts: list[int] = []
        self._words = np.zeros(self.most_slots, np.int64)
        self._words_used = 0
        self._free: defaultdict[int, list[int]] = defaultdict(list)
        self._random = np.random.default_rng(0)

    def make_room(self, window_words: Sequence[int], keep: Sequence[int]) -> bool:
        """Prepare for a `take` of each size, evicting all but `keep`. False if that will not do."""
        room = self._size - len(self.names) * self._slot_bytes - 8 * self._words_used
        for words, wanted in Counter(window_words).items():
            wanted -= len(self._free[words])
            fresh = min(max(wanted, 0), room // self._cost(words))
            room -= fresh * self._cost(words)
            if wanted > fresh and not self._evict(words, wanted - fresh, keep):
                return False
            self._free[words] += [self._new_slot(words) for _ in range(fresh)]
        return True

    def take(self, series: str, keys: SeriesKeys, window_words: int) -> int:
        slot = self.of[series] = self._free[window_words].pop()
        self.names[slot], self.keys[slot] = series, keys
        return slot

    def release(self, series: str) -> None:
        if (slot := self.of.pop(series, None)) is not None:
            self._free[int(self._words[slot])].append(slot)

    def _cost(self, words: int) -> int:
        return self._slot_bytes + 8 * words

    def _new_slot(self, words: int) -> int:
        slot = len(self.names)
        self.names.append("")
        self.keys.append(SeriesKeys(0, b""))
        self.window_starts.append(self._words_used)
        self._words[slot] = words
        self._words_used += words
        return slot

    def _evict(self, words: int, count: int, keep: Sequence[int]) -> bool:
        # At random: scrapes visit series in a cycle, on which least-recently-used never hits.
        fitting = self._words[: len(self.names)] == words
        fitting[[*keep, *self._free[words]]] = False
        candidates = np.flatnonzero(fitting)
        if len(candidates) < count:
            return False
        for slot in self._random.choice(candidates, count, replace=False):
            self.release(self.names[slot])
        return True
