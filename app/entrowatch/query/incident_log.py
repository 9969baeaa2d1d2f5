"""A worker's copy of the messages that say that an incident has opened, grown or closed."""

from dataclasses import dataclass

import msgspec

from entrowatch.query.incident_index import Incident
from entrowatch.query.stream_copy import StreamCopy
from entrowatch.store.events import Position
from entrowatch.store.incidents import MAX_MESSAGES, IncidentStore


@dataclass(slots=True)
class Bulletin:
    """One message: the incident as it then stood, cut short, with `update` and `cursor`."""

    position: Position
    json: str

    def incident(self) -> Incident:
        incident: Incident = msgspec.json.decode(self.json)
        return incident


class _Required(msgspec.Struct):
    id: str
    update: str
    series_count: int
    series: list[msgspec.Raw]


class IncidentLog(StreamCopy[Bulletin]):
    def __init__(self, store: IncidentStore) -> None:
        super().__init__(store.log, MAX_MESSAGES)

    def _take(self, position: Position, data: bytes) -> Bulletin:
        try:
            msgspec.json.decode(data, type=_Required)
            return Bulletin(position, data.decode())
        except ValueError:
            return Bulletin(position, "")
