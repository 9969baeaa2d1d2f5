"""A worker's bounded copy of series' states. Nothing in it counts until Redis confirms it.

Each step of a commit is a method here, which hands that step's module the part that it works on.
`Holdings` is how series come in and go out.
"""

from typing import NamedTuple

import numpy as np

from entrowatch.ingest.cache.holdings import Holdings
from entrowatch.ingest.steps.admission import Admitted, Arrivals
from entrowatch.ingest.steps.announcement import Announced
from entrowatch.ingest.steps.appends import Encoded
from entrowatch.ingest.steps.measurement import Measured
from entrowatch.ingest.steps.reports import Reports, report
from entrowatch.ingest.steps.rewrites import encode_rewrite
from entrowatch.store.records import new_revision
from entrowatch.store.series import Appends, Messages, Rewrite
from entrowatch.structs import Integers


class Commit(NamedTuple):
    """Ready to send. It holds no slot, so the cache may move on."""

    revision: int
    appends: Appends
    rewrites: list[Rewrite]
    order: Integers
    """For each append and then each rewrite, its series' position among those measured."""


class Cache(Holdings):
    """The steps of a commit, in order. They leave each series as if Redis had confirmed it."""

    def admit(
        self, slots: Integers, starts: Integers, ends: Integers, arrivals: Arrivals
    ) -> Admitted:
        return self._admission.admit(slots, starts, ends, arrivals)

    def announce(self, points: Admitted, ends: Integers, arrivals: Arrivals) -> Announced:
        return self._announcement.announce(points, ends, arrivals)

    def measure(self, points: Admitted) -> Measured:
        return self._measurement.measure(points)

    def report(self, measured: Measured, announced: Announced) -> Reports:
        slots = measured.points.slots.tolist() if self._overdue else []
        overdue = {i: self._overdue.pop(s) for i, s in enumerate(slots) if s in self._overdue}
        return report(measured, announced, overdue, self._slots.names, self._copies.summaries)

    def encode(self, measured: Measured, reports: Reports, now: int) -> Commit:
        revision, slots = new_revision(), measured.points.slots
        encoded = self._encode_appends(measured, now, revision)
        has_entry = encoded.bounds[1:] > encoded.bounds[:-1]
        appended, others = has_entry.nonzero()[0], (~has_entry).nonzero()[0]
        keys, told = self._slots.keys[slots[appended]], reports.messages
        appends = Appends(
            keys["live"].tolist(),
            keys["partition"].tolist(),
            encoded.entries[: encoded.bounds[-1]].tobytes(),
            [0, *encoded.bounds[1:][appended].tolist()],
            {at: told[i] for at, i in enumerate(appended.tolist() if told else ()) if i in told},
        )
        rewrites = [
            self._encode_rewrite(measured, encoded, i, told.get(i, Messages()), revision)
            for i in others.tolist()
        ]
        if self._drafts:
            self._settle(np.array([*self._drafts.keys() & slots.tolist()], np.int64))
        return Commit(revision, appends, rewrites, np.concatenate([appended, others]))

    def _encode_rewrite(
        self, measured: Measured, encoded: Encoded, i: int, messages: Messages, revision: int
    ) -> Rewrite:
        slot, bounds = int(measured.points.slots[i]), measured.points.bounds
        series = self._slots.names[slot]
        return encode_rewrite(
            self._copies,
            slot,
            series=series,
            policy=self.rules.policy(series),
            draft=self._drafts[slot],
            added=encoded.points[bounds[i] : bounds[i + 1]],
            counts=measured.histograms.counts_of(i),
            state=self._state if self._is_watched(slot) else None,
            messages=messages,
            revision=revision,
        )

    def _settle(self, drafted: Integers) -> None:
        """Give up what these series needed for this commit alone."""
        for slot in drafted.tolist():
            del self._drafts[slot]
        is_new = self.are_new(drafted)
        for slot in drafted[~is_new & ~self._admission.have_moved(drafted)].tolist():
            if self._is_watched(slot):
                self._rest(slot)
        # A series that is still not stored must pass the series limit when it next comes.
        self.drop(self.names(drafted[is_new]))

    def _rest(self, slot: int) -> None:
        summary = self._copies.summaries[slot]
        value = 0.0 if summary["counter"] else self._admission.last_reading(slot)
        self._measurement.rest(slot, value, summary["window"])
