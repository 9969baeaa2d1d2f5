"""A worker's bounded copy of series' states. Nothing in it counts until Redis confirms it.

The cache alone holds the arrays. Each step of a commit is a method here, which hands that step's
module the part that it works on.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import cramjam
import numpy as np
from numpy.typing import NDArray

from entrowatch.config.rules import Policy, Rules
from entrowatch.detection.entropy.window import MAX_BINS, window_words
from entrowatch.detection.findings import CHANGE
from entrowatch.detection.rates import LOOKBACK
from entrowatch.ingest import copies
from entrowatch.ingest.admission import FINISHED, Admission, Admitted, Arrivals
from entrowatch.ingest.appends import Columns, Encoded, encode_appends
from entrowatch.ingest.catch_up import catch_up
from entrowatch.ingest.measurement import Measured, Measurement
from entrowatch.ingest.reports import Reports, report
from entrowatch.ingest.rewrites import encode_rewrite, hold_tail, joined, tail_of
from entrowatch.ingest.slots import Slots
from entrowatch.store.keys import SeriesKeys
from entrowatch.store.records import (
    ABSENT,
    CHUNK_POINTS,
    FORMAT_VERSION,
    POINT_BYTES,
    Checkpoint,
    new_revision,
)
from entrowatch.store.series import Appends, Messages, Rewrite, Stored
from entrowatch.structs import Bytes, Integers, Records

_SLOT_BYTES = Admission.SLOT_BYTES + Measurement.SLOT_BYTES + copies.SLOT_BYTES


class Restorable(NamedTuple):
    """A new slot, and the checkpoint from which `stored.points` lead to its series' state."""

    slot: int
    stored: Stored
    checkpoint: Checkpoint


class Commit(NamedTuple):
    """Ready to send. It holds no slot, so the cache may move on."""

    revision: int
    appends: Appends
    rewrites: list[Rewrite]
    order: Integers
    """For each append and then each rewrite, its series' position among those measured."""


class _Rebuilt(NamedTuple):
    """What a rebuild has left for the next commit."""

    history: Records
    overdue: Records


class Cache:
    def __init__(self, size: int, rules: Rules) -> None:
        self._size, self._rules = size, rules
        self._allocate()
        self.always_fits = self._slots.always_fit
        """This many series can be held at once, whatever their settings."""

    def _allocate(self) -> None:
        """Zeroed memory costs nothing until it is touched, so all is reserved at once."""
        largest = window_words(self._rules.largest_window, MAX_BINS)
        self._slots = slots = Slots(self._size, _SLOT_BYTES, largest)
        self._admission = Admission(slots.most_slots)
        self._measurement = Measurement(slots.most_slots, slots.most_words)
        self._copies = copies.Copies.allocate(slots.most_slots)
        self._rebuilt: dict[int, _Rebuilt] = {}

    # The steps of a commit, in order. They leave each series as if Redis had confirmed it.

    def admit(
        self, slots: Integers, starts: Integers, ends: Integers, arrivals: Arrivals
    ) -> Admitted:
        return self._admission.admit(slots, starts, ends, arrivals)

    def measure(self, points: Admitted) -> Measured:
        return self._measurement.measure(points)

    def report(self, measured: Measured) -> Reports:
        slots = measured.points.slots.tolist() if self._rebuilt else []
        overdue = {i: self._rebuilt[s].overdue for i, s in enumerate(slots) if s in self._rebuilt}
        return report(measured, overdue, self._slots.names, self._copies.summaries)

    def encode(self, measured: Measured, reports: Reports, now: int) -> Commit:
        revision, slots = new_revision(), measured.points.slots
        encoded = self._encode_appends(measured, now, revision)
        has_entry = encoded.bounds[1:] > encoded.bounds[:-1]
        appended, others = has_entry.nonzero()[0], (~has_entry).nonzero()[0]
        keys, told = self._slots.keys, reports.messages
        appends = Appends(
            [keys[slot] for slot in slots[appended].tolist()],
            encoded.entries[: encoded.bounds[-1]].tobytes(),
            [0, *encoded.bounds[1:][appended].tolist()],
            {at: told[i] for at, i in enumerate(appended.tolist() if told else ()) if i in told},
        )
        rewrites = [
            self._encode_rewrite(measured, encoded, i, told.get(i, Messages()), revision)
            for i in others.tolist()
        ]
        # A series that is still not stored must pass the series limit when it next comes.
        self.drop(self.names(slots[self.are_new(slots)]))
        return Commit(revision, appends, rewrites, np.concatenate([appended, others]))

    # What is held.

    @property
    def slots(self) -> Mapping[str, int]:
        return self._slots.of

    def names(self, slots: Integers) -> list[str]:
        return [self._slots.names[slot] for slot in slots.tolist()]

    def are_new(self, slots: Integers) -> NDArray[np.bool_]:
        """Which of these series Redis does not have yet."""
        new: NDArray[np.bool_] = self._copies.summaries["revision"][slots] == ABSENT
        return new

    def declared_otherwise(self, kinds: Mapping[str, int]) -> list[str]:
        """Those of these series that are held with another declared kind."""
        held, declared = self._slots.of, self._copies.summaries["declared"]
        return [
            name for name, kind in kinds.items() if name in held and declared[held[name]] != kind
        ]

    def drop(self, series: Iterable[str]) -> None:
        for name in series:
            self._rebuilt.pop(self._slots.of.get(name, -1), None)
            self._slots.release(name)

    # Series come in, or are brought up to date.

    def make_room(self, series: Sequence[str]) -> list[str]:
        """Prepare to hold all of these at once, and return those that must be added."""
        held, policy = self._slots.of, self._rules.policy
        missing = [name for name in series if name not in held]
        keep = [held[name] for name in series if name in held]
        if self._slots.make_room([policy(name).window_words for name in missing], keep):
            return missing
        # New arrays, so that memory which the old layout touched goes back to the system.
        self._allocate()
        return self.make_room(series)

    def add(self, series: str, keys: SeriesKeys, declared: int, counter: bool) -> int:
        """A slot that holds `series` as it is before its first point."""
        policy = self._rules.policy(series)
        slot = self._slots.take(series, keys, policy.window_words)
        self._admission.begin(slot, counter, policy.goes_by_name(declared))
        self._measurement.begin(slot, self._slots.window_starts[slot], policy)
        self._begin_copy(slot, keys, policy, declared, counter)
        self._rebuilt.pop(slot, None)
        return slot

    def restore(self, series: Sequence[Restorable]) -> list[str]:
        """Drops and returns the series whose readings have shown them to be the other kind."""
        slots, seen, unseen = np.array([one.slot for one in series], np.int64), [], []
        for _, stored, checkpoint in series:
            end = checkpoint.points - stored.first_index
            needed = int(stored.live.summary["window"]) + LOOKBACK
            seen.append(stored.points[max(0, end - needed) : end])
            unseen.append(stored.points[end:])
        self._measurement.refill(self._readmit(slots, seen))
        for slot, stored, checkpoint in series:
            self._load_state(slot, checkpoint.state)
            summaries = self._copies.summaries
            declared = summaries[slot]["declared"]
            summaries[slot] = stored.live.summary
            summaries[slot]["declared"] = declared
            hold_tail(self._copies, slot, stored.live.tail)
        points = self._readmit(slots, unseen)
        self._measurement.measure(points)
        mistaken = self.names(slots[points.resume_at != FINISHED])
        self.drop(mistaken)
        return mistaken

    def rebuild(self, slot: int, before: np.void, history: Records, report_changes: bool) -> None:
        """Take a new slot through a series' history. `before` is its summary as it is stored."""
        summary = self._copies.summaries[slot]
        summary["points"] = before["points"] - len(history)
        summary["origin"] += summary["points"]
        self._copies.places[slot]["rebuilt"] = True
        measured = self._measurement.measure(self._readmit(np.array([slot], np.int64), [history]))
        history = self._encode_appends(measured, now=0, revision=ABSENT).points
        for kept in ("received", "reported", "silent", "revision"):
            summary[kept] = before[kept]
        # The new settings may notice a change later than the old ones, which have reported it.
        summary["muted"] = before["reported"] and before["reported"] + 1
        findings = measured.trace.findings
        overdue = findings[(findings["type"] == CHANGE) & report_changes]
        self._rebuilt[slot] = _Rebuilt(history, overdue)

    def tail_ends(self, slots: Integers) -> tuple[list[SeriesKeys], list[int]]:
        """The keys of these series, and where in each live record our copy of its tail ends."""
        offsets = self._copies.summaries["tail"][slots].astype(np.int64) * POINT_BYTES
        return [self._slots.keys[slot] for slot in slots.tolist()], offsets.tolist()

    def catch_up(self, slots: Integers, ends: Sequence[bytes]) -> bool:
        """Take in what stands after `tail_ends`; true if other workers had written any."""
        missed = catch_up(self._copies, slots, ends)
        if len(missed.points):
            self._measurement.measure(self._admission.readmit(slots, missed.bounds, missed.points))
        self.drop(self.names(missed.lost))
        return missed.any_behind

    def _begin_copy(
        self, slot: int, keys: SeriesKeys, policy: Policy, declared: int, counter: bool
    ) -> None:
        self._copies.summary_bytes[slot] = 0
        summary = self._copies.summaries[slot]
        summary["version"], summary["declared"] = FORMAT_VERSION, declared
        summary["fingerprint"] = policy.fingerprint(declared, counter)
        summary["window"], summary["bins"] = policy.detector.window, policy.detector.bin_count
        # A counter's first reading has no rate, so the detector begins at the second.
        summary["counter"] = summary["origin"] = counter
        self._copies.places[slot] = (keys.stagger % CHUNK_POINTS, 0, False)

    def _readmit(self, slots: Integers, stored: Sequence[Records]) -> Admitted:
        return self._admission.readmit(slots, np.cumsum([0, *map(len, stored)]), joined(*stored))

    def _encode_appends(self, measured: Measured, now: int, revision: int) -> Encoded:
        (slots, bounds, times, readings, values, *_), trace = measured.points, measured.trace
        columns = Columns(slots, bounds, times, readings, values, trace.entropy, trace.scores)
        return encode_appends(self._copies, columns, measured.histograms, now, revision)

    def _encode_rewrite(
        self, measured: Measured, encoded: Encoded, i: int, messages: Messages, revision: int
    ) -> Rewrite:
        slot, bounds = int(measured.points.slots[i]), measured.points.bounds
        series, rebuilt = self._slots.names[slot], self._rebuilt.pop(slot, None)
        earlier = rebuilt.history if rebuilt else tail_of(self._copies, slot)
        return encode_rewrite(
            self._copies,
            slot,
            series=series,
            policy=self._rules.policy(series),
            unsealed=joined(earlier, encoded.points[bounds[i] : bounds[i + 1]]),
            counts=measured.histograms.counts_of(i),
            state=self._state,
            messages=messages,
            revision=revision,
        )

    def _saved(self, slot: int) -> list[Bytes]:
        return [*self._measurement.saved(slot), self._admission.saved(slot)]

    def _state(self, slot: int) -> bytes:
        state = b"".join([part.data for part in self._saved(slot)])
        return bytes(cramjam.zstd.compress(state, level=1))

    def _load_state(self, slot: int, state: bytes) -> None:
        """An empty state is that before the first point, which the slot has already."""
        if state:
            at, data = 0, bytes(cramjam.zstd.decompress(state))
            for part in self._saved(slot):
                part[:] = np.frombuffer(data, np.uint8, len(part), at)
                at += len(part)
