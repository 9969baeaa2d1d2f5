"""What one step of grouping has to write: incidents, their messages, and room for them."""

import time
from collections import Counter
from collections.abc import Iterable

import msgspec

from entrowatch.query.incident_index import Incident, IncidentIndex, cut_short, to_record
from entrowatch.store.events import Entry, Position
from entrowatch.store.incidents import Writes
from entrowatch.times import MILLISECOND

MAX_INCIDENTS = 2000
MAX_SERIES = 500_000
"""In all incidents together. Beyond either limit, the closed ones that opened first are dropped."""


class Ledger:
    def __init__(self, index: IncidentIndex, log_end: Position) -> None:
        """The index must have all that was written so far."""
        self._index = index
        self.log_end = log_end
        self.counts = Counter[str]()
        self._incidents: dict[str, Incident] = {}
        self._titles: dict[str, str] = {}
        self._messages: list[Entry] = []

    def __bool__(self) -> bool:
        return bool(self._incidents)

    def announce(self, update: str, incident: Incident) -> None:
        """Store the incident, and tell subscribers and sinks."""
        # As in the feed of events: consecutive numbers, and a time that keeps positions rising.
        milliseconds = max(self.log_end.milliseconds, time.time_ns() // MILLISECOND)
        self.log_end = Position(milliseconds, self.log_end.number + 1)
        message = cut_short(incident) | {"cursor": str(self.log_end), "update": update}
        self._messages.append((self.log_end, msgspec.json.encode(message)))
        self.counts[update] += 1
        self._store(incident)

    def revise(self, incidents: Iterable[Incident]) -> None:
        """Store those that have changed a little, and tell nobody."""
        for incident in incidents:
            listed = self._index.find(incident["id"])
            if listed and incident["id"] not in self._incidents:
                revised = cut_short(incident) | {"cursor": listed.brief["cursor"]}
                if revised != listed.brief:
                    self._store(incident)

    def writes(self) -> Writes:
        dropped = self._surplus()
        kept = (one for key, one in self._incidents.items() if key not in dropped)
        records = [to_record(incident, self._titles[incident["id"]]) for incident in kept]
        last_dropped = max([self._index.last_dropped, *dropped.values()])
        return Writes(records, self._messages, list(dropped), last_dropped)

    def _store(self, incident: Incident) -> None:
        key, listed = incident["id"], self._index.find(incident["id"])
        known = self._incidents.get(key) or (listed and listed.brief)
        self._incidents[key] = incident | {
            "cursor": known["cursor"] if known else str(self.log_end)
        }
        self._titles.setdefault(key, listed.title if listed else incident["summary"])

    def _surplus(self) -> dict[str, Position]:
        """The incidents to drop, and where each opened."""
        incidents = {listed.id: listed.brief for listed in self._index.all()} | self._incidents
        series = sum(incident["series_count"] for incident in incidents.values())
        dropped: dict[str, Position] = {}
        for key, incident in incidents.items():
            if len(incidents) - len(dropped) <= MAX_INCIDENTS and series <= MAX_SERIES:
                break
            if incident["status"] == "closed":
                dropped[key] = Position.parse(incident["cursor"])
                series -= incident["series_count"]
        return dropped
