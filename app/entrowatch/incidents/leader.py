"""The one worker that groups the signals of all, and saves what comes of them."""

import asyncio
import logging
import os
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import ParamSpec, TypeVar

import numpy as np

from entrowatch import telemetry
from entrowatch.config.rules import Rules
from entrowatch.detection.families.bulletins import BULLETIN
from entrowatch.detection.incidents.memory import MOST_INCIDENTS
from entrowatch.detection.incidents.report import MARKER_REACH, Marker, previous_start, with_markers
from entrowatch.detection.signals import SIGNAL
from entrowatch.formats.names import split_name
from entrowatch.incidents.family_history import past_bulletins
from entrowatch.incidents.grouping import Grouping, Progress
from entrowatch.incidents.ledger import Ledger
from entrowatch.incidents.markers import Markers
from entrowatch.incidents.recovery import grouping_for, recovered, stored_fleet
from entrowatch.offload import offload_group
from entrowatch.query.incident_index import Incident, IncidentIndex
from entrowatch.store.arrivals import ArrivalStore
from entrowatch.store.connection import Connection
from entrowatch.store.errors import Damaged, Unavailable
from entrowatch.store.events import Position
from entrowatch.store.incidents import IncidentStore, Saved
from entrowatch.store.leases import Lease
from entrowatch.store.series import SeriesStore
from entrowatch.store.signal_log import SignalLog
from entrowatch.store.signals import BULLETINS, SIGNALS, Frames, decode_frames

log = logging.getLogger(__name__)

P = ParamSpec("P")
T = TypeVar("T")

_STEP_SECONDS = 0.5
# A longer gap between two steps is a stall or an outage of ours, and says nothing of senders.
_LONGEST_STEP_SECONDS = 1
_REVISE_SECONDS = 5
_SAVE_SECONDS = 30
# Slight growth of a huge incident is stored so seldom that it takes this share of the time.
_REVISING_SHARE = 0.02


@dataclass
class _Term:
    """What a worker holds from taking over until it stops, fails, or finds that another saved."""

    grouping: Grouping
    revision: bytes
    log_end: Position
    markers: Sequence[Marker]
    last_arrival: bytes = b"0-0"
    unrevised: bool = True
    """Whether open incidents may differ from what is stored of them."""
    unsaved: bool = False
    stepped: float = field(default_factory=time.monotonic)
    revise_at: float = 0
    save_at: float = 0


class Leader:
    """Only a save publishes anything, and it fails unless it follows the save that was loaded.

    So each incident comes once even if two workers believe that they hold the lease, and whoever
    takes over after a crash reads again the signals since the last save.
    """

    def __init__(
        self,
        connection: Connection,
        index: IncidentIndex,
        markers: Markers,
        rules: Rules,
        taking_points: asyncio.Event,
    ) -> None:
        self._store, self._signals = IncidentStore(connection), SignalLog(connection)
        self._arrivals, self._lease = ArrivalStore(connection), Lease(connection, "incidents")
        self._series, self._index, self._markers = SeriesStore(connection), index, markers
        self._rules, self._taking_points = rules, taking_points
        self._term: _Term | None = None
        self._suspects: set[str] = set()
        """The incidents that were adopted after the last failure, and may have caused it."""
        self.jobs: list[Callable[[], Awaitable[None]]] = [self.contend, self.lead]
        """To be repeated for as long as the service runs."""

    async def contend(self) -> None:
        # While this worker compiles, another can do the job better.
        await self._taking_points.wait()
        await self._lease.contend()

    async def lead(self) -> None:
        # Whatever interrupts a step ends the term, since the grouping is then ahead of Redis.
        term, self._term = self._term, None
        if not self._lease.held:
            term = None
            await self._lease.wait()
        term = term or await self._take_over()
        try:
            if term and await self._step(term):
                self._term = term
        except Unavailable:
            raise
        except Exception:
            # The same signals would fail again at each try, and no incident would ever come.
            log.exception("Grouping failed, and starts afresh after the signals that it has read")
            if term:
                saved, progress = await self._store.load(), Progress(term.grouping.cursors)
                self._suspects = await self._start_afresh(saved, progress)
        await asyncio.sleep(_STEP_SECONDS)

    async def _take_over(self) -> _Term | None:
        saved = await self._store.load()
        try:
            grouping = await offload_group(True, grouping_for, self._rules, saved.grouping)
        except Exception as error:
            log.warning("Grouping starts afresh from the stored series and incidents: %s", error)
            await self._start_afresh(saved, await offload_group(True, Progress.of, saved.grouping))
            return None
        return _Term(grouping, saved.revision, saved.log_end, await self._markers.all())

    async def _start_afresh(self, saved: Saved, progress: Progress) -> set[str]:
        """Save a new grouping. Returns the ids of the incidents that it has adopted."""
        fleet = await stored_fleet(self._series, progress.front)
        await self._index.catch_up()
        still_open = [listed for listed in self._index.all() if listed.is_open]
        # A detector may still be telling of a fault whose incident is over.
        over = [listed for listed in self._index.all() if not listed.is_open][-MOST_INCIDENTS:]
        wholes = {listed.id: await self._whole(listed.id) for listed in over + still_open}
        offered = [whole for key, whole in wholes.items() if whole and key not in self._suspects]
        learning_until = (await self._store.pulse()).learning_until
        past = await past_bulletins(self._series, self._rules, fleet)
        grouping, adopted = await _timed(
            recovered, self._rules, progress.cursors, fleet, past, offered, learning_until
        )
        ledger = Ledger(self._index, saved.log_end)
        # Nothing else would ever close these.
        for listed in (one for one in still_open if one.id not in adopted):
            ended = {"status": "closed", "end_time": listed.brief["updated_time"]}
            ledger.announce("closed", (wholes[listed.id] or listed.brief) | ended)
        await self._save(_Term(grouping, saved.revision, saved.log_end, markers=()), ledger)
        return adopted

    async def _step(self, term: _Term) -> bool:
        """False if another worker has saved in the meantime."""
        known_markers, term.markers = term.markers, await self._markers.all()
        await self._take_in(term)
        learning_until = term.grouping.learning_until
        updates = await _timed(term.grouping.advance, term.markers, time.time_ns())
        now = time.monotonic()
        revise = term.unrevised and now >= term.revise_at
        has_met_fleet = term.grouping.learning_until != learning_until
        save = has_met_fleet or (term.unsaved and now >= term.save_at)
        if not (updates or revise or save or known_markers is not term.markers):
            return True

        await self._index.catch_up()
        ledger = Ledger(self._index, term.log_end)
        for update, incident in updates:
            ledger.announce(update, incident)
        if revise and not updates:
            ledger.revise(await _timed(term.grouping.open_incidents, term.markers))
            term.revise_at = now + max(_REVISE_SECONDS, (time.monotonic() - now) / _REVISING_SHARE)
            term.unrevised = term.grouping.is_waiting
        if known_markers is not term.markers:
            ledger.revise(await self._with_new_markers(known_markers, term.markers))
        return not (ledger or save) or await self._save(term, ledger)

    async def _take_in(self, term: _Term) -> None:
        """Arrivals first: the signals of all that they report as stored are then there to read."""
        term.last_arrival, arrivals = await self._arrivals.read(term.last_arrival)
        before, term.stepped = term.stepped, time.monotonic()
        term.grouping.hear(min(term.stepped - before, _LONGEST_STEP_SECONDS), arrivals)
        unreadable, more = 0, True
        while more and not term.grouping.is_full:
            entries, cursors, more = await self._signals.read(term.grouping.cursors)
            if entries:
                term.grouping.cursors, term.unsaved, term.unrevised = cursors, True, True
                unreadable += await _timed(_add, term.grouping, entries, term.markers)
        if unreadable:
            log.warning("Left out %d entries of signals, damaged or of another release", unreadable)

    async def _with_new_markers(
        self, old: Sequence[Marker], new: Sequence[Marker]
    ) -> list[Incident]:
        """A deploy is often marked when it has ended, and so after the incident that it caused."""
        changed = {(one.id, one.time) for one in old} ^ {(one.id, one.time) for one in new}
        incidents, spans = [], [(listed.start, listed.end) for listed in self._index.all()]
        for listed in self._index.all():
            timely = any(listed.start - MARKER_REACH <= at <= listed.detected for _, at in changed)
            if timely and (whole := await self._whole(listed.id)):
                previous = previous_start(spans, listed.start)
                incidents.append(await _timed(with_markers, whole, new, split_name, previous))
        return incidents

    async def _whole(self, incident_id: str) -> Incident | None:
        with suppress(Damaged):
            return await self._index.whole(incident_id)
        return None

    async def _save(self, term: _Term, ledger: Ledger) -> bool:
        revision = os.urandom(8).hex().encode()
        state, writes = await _timed(lambda: (term.grouping.dump(), ledger.writes()))
        writes = writes._replace(learning_until=term.grouping.learning_until)
        if not await self._store.save(term.revision, revision, state, writes):
            return False
        term.revision, term.log_end = revision, ledger.log_end
        term.unsaved, term.save_at = False, time.monotonic() + _SAVE_SECONDS
        for update, count in ledger.counts.items():
            telemetry.INCIDENTS.labels(update).inc(count)
        await self._signals.trim(term.grouping.cursors)
        return True


async def _timed(work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    def measured() -> T:
        start = time.thread_time()
        result = work(*args, **kwargs)
        telemetry.GROUPING_SECONDS.inc(time.thread_time() - start)
        return result

    return await offload_group(True, measured)


def _add(grouping: Grouping, entries: Sequence[bytes], markers: Sequence[Marker]) -> int:
    """Returns how many of the entries could not be read."""
    read = []
    for entry in entries:
        with suppress(ValueError, Damaged):
            read.append(decode_frames(entry, (SIGNAL, BULLETIN)))
    if signals := _joined([frames[SIGNALS] for frames in read]):
        grouping.add(*signals, markers, time.time_ns())
        telemetry.SIGNALS.inc(len(signals.series))
    if bulletins := _joined([frames[BULLETINS] for frames in read]):
        grouping.add_bulletins(*bulletins, time.time_ns())
    return len(entries) - len(read)


def _joined(parts: Sequence[Frames]) -> Frames | None:
    if not (series := [name for part in parts for name in part.series]):
        return None
    data = bytearray().join(part.records.tobytes() for part in parts)
    return Frames(series, np.frombuffer(data, parts[0].records.dtype))
