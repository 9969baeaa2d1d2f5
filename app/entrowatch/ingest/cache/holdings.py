"""How series come into the cache, are brought up to date there, and go out."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from entrowatch.config.rules import Rules
from entrowatch.detection.entropy.window import window_words
from entrowatch.detection.inheritance import inherit
from entrowatch.detection.rates import LOOKBACK
from entrowatch.detection.state import STATE
from entrowatch.ingest.cache import copies
from entrowatch.ingest.cache.catch_up import catch_up
from entrowatch.ingest.cache.slots import NO_STATE, NO_WINDOW, Slots
from entrowatch.ingest.older.merge import Merged
from entrowatch.ingest.rebuilds import carry_over
from entrowatch.ingest.steps.admission import FINISHED, Admission, Admitted
from entrowatch.ingest.steps.announcement import Announcement
from entrowatch.ingest.steps.appends import Columns, Encoded, encode_appends
from entrowatch.ingest.steps.measurement import Measured, Measurement
from entrowatch.ingest.steps.rewrites import Draft
from entrowatch.store.keys import SeriesKeys
from entrowatch.store.records import ABSENT, CHUNK_POINTS, FORMAT_VERSION, Checkpoint, Live
from entrowatch.store.records.live import NO_LEAD, TAIL_OFFSET
from entrowatch.store.records.points import POINT_BYTES, joined
from entrowatch.store.records.summary import FROM_FORMAT_1
from entrowatch.store.series import Stored
from entrowatch.structs import Bytes, Floats, Integers, Records

_SLOT_BYTES = Admission.SLOT_BYTES + Measurement.SLOT_BYTES + copies.SLOT_BYTES
_SLOT_BYTES += Announcement.SLOT_BYTES
_NO_FINGERPRINT = 1
"""Matches no settings, so it has a series rebuilt."""


class Restorable(NamedTuple):
    """A stored series, and the checkpoint from which `stored.points` lead to its state."""

    series: str
    keys: SeriesKeys
    declared: int
    stored: Stored
    checkpoint: Checkpoint | None
    """None if the series is to wait for a rebuild. Only its window moves until then."""


class Holdings:
    def __init__(self, size: int, rules: Rules) -> None:
        self._size, self.rules = size, rules
        self._allocate()
        self.always_fits = self._slots.always_fit
        """This many series can be held at once, whatever their settings."""

    def _allocate(self) -> None:
        """Zeroed memory costs nothing until it is touched, so all is reserved at once."""
        self._slots = slots = Slots(self._size, _SLOT_BYTES, Measurement.STATE_BYTES)
        self._admission = Admission(slots.most_slots)
        self._measurement = Measurement(slots)
        self._copies = copies.Copies.allocate(slots.most_slots)
        self._announcement = Announcement(slots, self._copies.summaries, self._measurement.windows)
        self._drafts: dict[int, Draft] = {}
        self._overdue: dict[int, carry_over.Overdue] = {}

    # What is held.

    @property
    def slots(self) -> Mapping[str, int]:
        return self._slots.of

    @property
    def drafted_points(self) -> int:
        return sum([len(draft.points) for draft in self._drafts.values()])

    def names(self, slots: Integers) -> list[str]:
        return [self._slots.names[slot] for slot in slots.tolist()]

    def summary(self, series: str) -> np.void:
        summary: np.void = self._copies.summaries[self._slots.of[series]]
        return summary

    def are_new(self, slots: Integers) -> NDArray[np.bool_]:
        """Which of these series Redis does not have yet."""
        new: NDArray[np.bool_] = self._copies.summaries["revision"][slots] == ABSENT
        return new

    def are_outdated(self, slots: Integers) -> NDArray[np.bool_]:
        """Which of these series Redis has in a form that the next commit replaces."""
        outdated: NDArray[np.bool_] = self._copies.places["is_outdated"][slots]
        return outdated

    def are_resting(self, slots: Integers) -> NDArray[np.bool_]:
        resting: NDArray[np.bool_] = self._slots.windows[slots] == NO_WINDOW
        return resting

    def declared_otherwise(self, kinds: Mapping[str, int]) -> list[str]:
        """Those of these series that are held with another declared kind."""
        held, declared = self._slots.of, self._copies.summaries["declared"]
        return [
            name for name, kind in kinds.items() if name in held and declared[held[name]] != kind
        ]

    def unready(
        self, slots: Integers, starts: Integers, ends: Integers, values: Floats
    ) -> tuple[list[str], list[str]]:
        """For the values `starts[i]:ends[i]`: the series to wake, and those that need a tail."""
        tails, rooms = self._copies.summaries["tail"][slots], self._copies.places["room"][slots]
        is_full, resting = tails + (ends - starts) > rooms, self.are_resting(slots)
        wakes = resting
        if resting.any():
            wakes = resting & (is_full | self._admission.would_move(slots, starts, ends, values))
        full = [slot for slot in slots[is_full & ~resting].tolist() if slot not in self._drafts]
        return self.names(slots[wakes]), [self._slots.names[slot] for slot in full]

    # Series go out, or stop being watched.

    def drop(self, series: Iterable[str]) -> None:
        for name in series:
            self._forget_draft(self._slots.of.get(name, -1))
            self._slots.release(name)

    def outdated(self) -> list[str]:
        """The series that the rules now drop, or would have built otherwise."""
        slots = list(self._slots.of.values())
        stored = self._copies.summaries[["declared", "counter", "fingerprint"]][slots].tolist()
        return [
            name
            for name, (declared, counter, fingerprint) in zip(self._slots.of, stored, strict=True)
            if (policy := self.rules.policy(name)).drop
            or policy.fingerprint(declared, counter) != fingerprint
        ]

    def review_families(self) -> None:
        """After new rules."""
        for name, slot in self._slots.of.items():
            self._announcement.begin(slot, name, self.rules.has_family(name))

    def stop_watching(self, series: Iterable[str]) -> None:
        """These series go on taking points, and wait for a rebuild."""
        for slot in map(self._slots.of.__getitem__, series):
            self._slots.release_state(slot)
            self._admission.trust_kind(slot)

    # Series come in, or are brought up to date.

    def make_room(self, window_words: Sequence[int], keep: Iterable[str]) -> None:
        """Prepare to add a series with a window of each size. Seldom, even `keep` is dropped."""
        held = self._slots.of
        if not self._slots.make_room(window_words, [held[name] for name in keep if name in held]):
            # New arrays, so that memory which the old layout touched goes back to the system.
            self._allocate()
            self._slots.make_room(window_words, [])

    def add(self, series: str, keys: SeriesKeys, declared: int, counter: bool) -> int:
        """A slot that holds `series` as it is before its first point."""
        policy = self.rules.policy(series)
        window, bins = policy.detector.window, policy.detector.bin_count
        slot = self._take(series, keys, policy.window_words, with_state=True)
        self._admission.begin(slot, counter, policy.goes_by_name(declared))
        self._measurement.begin_window(slot, window, bins)
        self._measurement.begin_detector(slot, policy)
        self._copies.summary_bytes[slot] = 0
        summary = self._copies.summaries[slot]
        summary["version"], summary["declared"] = FORMAT_VERSION, declared
        summary["fingerprint"] = policy.fingerprint(declared, counter)
        summary["window"], summary["bins"] = window, bins
        # A counter's first reading has no rate, so the detector begins at the second.
        summary["counter"] = summary["origin"] = counter
        self._drafts[slot] = Draft()
        return slot

    def restore(self, series: Sequence[Restorable]) -> list[str]:
        """Drops and returns the series whose readings have shown them to be the other kind."""
        slots, seen, unseen = np.array([self._hold(one) for one in series], np.int64), [], []
        for *_, stored, checkpoint in series:
            end = checkpoint.points - stored.first_index if checkpoint else len(stored.points)
            needed = int(stored.live.summary["window"]) + LOOKBACK
            seen.append(stored.points[max(0, end - needed) : end])
            unseen.append(stored.points[end:])
        self._measurement.refill(self._readmit(slots, seen))
        for slot, one in zip(slots.tolist(), series, strict=True):
            if one.checkpoint:
                self._load_state(slot, one.checkpoint.decompressed())
        points = self._readmit(slots, unseen)
        self._measurement.measure(points)
        mistaken = self.names(slots[points.resume_at != FINISHED])
        self.drop(mistaken)
        return mistaken

    def rebuild(self, slot: int, stored: Stored, history: Records, all_changes: bool) -> None:
        """Take a new slot through `history`, the last points of a stored series."""
        summary, before = self._copies.summaries[slot], stored.live.summary
        same_kind = before["counter"] == summary["counter"]
        summary["points"] = before["points"] - len(history)
        summary["origin"] += summary["points"]
        self._copies.places[slot]["is_outdated"] = True
        admitted = self._readmit(np.array([slot], np.int64), [history])
        # What was learnt from points that are gone lives on only in the checkpoint.
        if summary["points"] and same_kind and stored.checkpoint:
            state, saved = self._measurement.saved(slot), stored.checkpoint.decompressed()
            inherit(state.view(STATE), saved, admitted.times, admitted.values)
        replay = self._measurement.measure(admitted)
        points = self._encode_appends(replay, now=0, revision=ABSENT).points
        if carry_over.measures_the_same(before, summary):
            points = carry_over.kept_history(history, points)
        for kept in ("received", "reported", "silent", "revision"):
            summary[kept] = before[kept]
        # The new settings may notice a change later than the old ones, which have reported it.
        summary["muted"] = before["reported"] and before["reported"] + 1
        if before["fingerprint"] == FROM_FORMAT_1:
            self._measurement.announce_again(slot)
        self._drafts[slot] = Draft(points, trims=False)
        self._overdue[slot] = carry_over.overdue(
            history, before, replay, same_kind=same_kind, all_changes=all_changes
        )

    def insert(self, series: str, stored: Stored, merged: Merged) -> None:
        """Take older points into window and history. The detector goes on as it was."""
        slot, inserted = self._slots.of[series], len(merged.before)
        summary, learnt = self._copies.summaries[slot], self._admission.saved(slot).copy()
        self._admission.rewind(slot)
        self._measurement.begin_window(slot, summary["window"], summary["bins"])
        window = merged.points[-int(summary["window"]) - LOOKBACK :]
        self._measurement.refill(self._readmit(np.array([slot], np.int64), [window]))
        self._admission.saved(slot)[:] = learnt
        # A resting series' window follows from its count of points, which no longer holds.
        self._admission.note_move(slot)

        summary["points"] += inserted
        summary["unlearnt"] += inserted
        for index in ("reported", "muted"):
            summary[index] += summary[index] and np.searchsorted(
                merged.before, summary[index], "right"
            )
        if not self._is_watched(slot) and summary["fingerprint"] != FROM_FORMAT_1:
            summary["fingerprint"] = _NO_FINGERPRINT
        self._copies.places[slot]["is_outdated"] = True
        lead = NO_LEAD if stored.chunks else stored.live.lead
        self._drafts[slot] = Draft(merged.points, lead, stored.chunks)

    def hold_tail(self, series: str, live: Live) -> None:
        self._drafts[self._slots.of[series]] = Draft.of_tail(live)

    def tail_ends(self, slots: Integers) -> tuple[list[SeriesKeys], list[int]]:
        """The keys of these series, and where in each live record we know its tail to end."""
        offsets = TAIL_OFFSET + self._copies.summaries["tail"][slots].astype(np.int64) * POINT_BYTES
        return list(map(SeriesKeys._make, self._slots.keys[slots].tolist())), offsets.tolist()

    def catch_up(self, slots: Integers, ends: Sequence[bytes]) -> bool:
        """Take in what stands after `tail_ends`; true if other workers had written any."""
        missed = catch_up(self._copies, slots, ends)
        lost = missed.lost
        if len(missed.points):
            self._measurement.measure(self._admission.readmit(slots, missed.bounds, missed.points))
            lost |= self.are_resting(slots) & self._admission.have_moved(slots)
            # What a detector finds at points that none has seen must be reported, by a rebuild.
            unseen = np.flatnonzero(np.isnan(missed.points["score"]))
            rows = np.searchsorted(missed.bounds, unseen, "right") - 1
            lost[rows] |= self._slots.states[slots[rows]] != NO_STATE
        if self._drafts:
            lost |= missed.behind & np.isin(slots, list(self._drafts))
        self.drop(self.names(slots[lost]))
        return bool(missed.behind.any())

    def _take(self, series: str, keys: SeriesKeys, words: int, with_state: bool) -> int:
        slot = self._slots.take(series, keys, words, with_state)
        self._forget_draft(slot)
        self._announcement.begin(slot, series, self.rules.has_family(series))
        self._copies.places[slot] = (keys.stagger % CHUNK_POINTS, 0, False)
        return slot

    def _hold(self, one: Restorable) -> int:
        """A slot with the series' stored summary, and its window and state still empty."""
        live, policy = one.stored.live, self.rules.policy(one.series)
        window, bins, counter = (int(live.summary[key]) for key in ("window", "bins", "counter"))
        words = policy.window_words if one.checkpoint else window_words(window, bins)
        slot = self._take(one.series, one.keys, words, with_state=bool(one.checkpoint))
        by_name = bool(one.checkpoint) and policy.goes_by_name(one.declared)
        self._admission.begin(slot, bool(counter), by_name)
        self._measurement.begin_window(slot, window, bins)
        if one.checkpoint:
            self._measurement.begin_detector(slot, policy)
        self._copies.summaries[slot] = live.summary
        self._copies.begin_tail(slot, live.first_index)
        if (live.summary["declared"], live.summary["version"]) != (one.declared, FORMAT_VERSION):
            self._copies.summaries[slot]["declared"] = one.declared
            self._copies.places[slot]["is_outdated"] = True
        self._drafts[slot] = Draft.of_tail(live)
        return slot

    def _forget_draft(self, slot: int) -> None:
        self._drafts.pop(slot, None)
        self._overdue.pop(slot, None)

    def _is_watched(self, slot: int) -> bool:
        return bool(self._slots.states[slot] != NO_STATE)

    def _readmit(self, slots: Integers, stored: Sequence[Records]) -> Admitted:
        return self._admission.readmit(slots, np.cumsum([0, *map(len, stored)]), joined(*stored))

    def _encode_appends(self, measured: Measured, now: int, revision: int) -> Encoded:
        (slots, bounds, times, readings, *_), trace = measured.points, measured.trace
        columns = Columns(slots, bounds, times, readings, trace.entropy, trace.scores)
        return encode_appends(self._copies, columns, measured.histograms, now, revision)

    def _saved(self, slot: int) -> list[Bytes]:
        return [self._measurement.saved(slot), self._admission.saved(slot)]

    def _state(self, slot: int) -> bytes:
        return b"".join([part.data for part in self._saved(slot)])

    def _load_state(self, slot: int, state: bytes) -> None:
        """An empty state is that before the first point, which the slot has already."""
        if state:
            at = 0
            for part in self._saved(slot):
                part[:] = np.frombuffer(state, np.uint8, len(part), at)
                at += len(part)
