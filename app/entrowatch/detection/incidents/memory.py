"""The incidents that are lately over, and what they say of new departures."""

from msgspec import Struct

from entrowatch.detection.incidents.census import Label
from entrowatch.detection.incidents.departures import Departure
from entrowatch.detection.incidents.incident import FLAPPING, Incident

MOST_INCIDENTS = 50
_MOST_SERIES = 30_000
_REMEMBERED_POINTS = 1000


class Memory(Struct, array_like=True):
    incidents: list[Incident] = []

    def add(self, incident: Incident) -> None:
        self.incidents = [*self.incidents, incident][-MOST_INCIDENTS:]
        while sum(len(each.members) for each in self.incidents) > _MOST_SERIES:
            del self.incidents[0]

    def forget(self, time: int) -> None:
        self.incidents = [
            incident
            for incident in self.incidents
            if time < incident.end + _REMEMBERED_POINTS * incident.area.interval
        ]

    def is_echo(self, departure: Departure, labels: tuple[Label, ...]) -> bool:
        """Whether it only tells more of an incident that is over: of its time, place and metric."""
        return any(
            departure.start <= past.end
            and (departure.start >= past.start or departure.series in past.members)
            and labels[1] in past.kin
            and not past.area.sources.keys().isdisjoint(labels)
            for past in self.incidents
        )

    def has_seen(self, series: str) -> bool:
        return any(series in past.members for past in self.incidents)

    def relapse_of(self, departure: Departure) -> Departure | None:
        """The change of a short incident that has only just closed, if this repeats it."""
        last = next(
            (each for each in self.incidents[::-1] if departure.series in each.members), None
        )
        if last is None or departure.points == 1 or departure.start > last.start + FLAPPING:
            return None
        earlier = last.members[departure.series]
        is_like = earlier.kind == departure.kind and 2 * departure.importance > earlier.importance
        return earlier if earlier.is_change and is_like else None
