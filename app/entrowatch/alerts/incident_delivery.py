"""From a sink's queue of incidents to the sink."""

from collections.abc import Sequence
from contextlib import suppress

import msgspec

from entrowatch.alerts.delivery import Delivery
from entrowatch.alerts.event_messages import Event
from entrowatch.alerts.sender import NotDelivered, Sender
from entrowatch.config.sinks import GrafanaSink, Sink
from entrowatch.store.deliveries import Alert, IncidentDeliveryStore
from entrowatch.store.leases import Lease

# The annotation was deleted, or the token may only create annotations.
_CANNOT_AMEND = (403, 404)


class _Identified(msgspec.Struct):
    id: str | int


class IncidentDelivery(Delivery):
    """Each message goes alone and at once, and none overtakes an earlier one of its incident."""

    def __init__(
        self, sink: Sink, store: IncidentDeliveryStore, lease: Lease, sender: Sender
    ) -> None:
        super().__init__(sink, store, lease, sender)
        self._annotations = store
        self._a_message, self._group_wait = 1, None

    def _in_order(self, alerts: list[Alert]) -> list[Alert]:
        turns: dict[str, int] = {}
        return sorted(alerts, key=lambda one: turns.setdefault(_id_in(one.event), self._turn(one)))

    async def _hand_over(self, events: Sequence[Event]) -> None:
        if isinstance(self._sink, GrafanaSink):
            await self._annotate(*events)
        else:
            await self._sender.send(events)

    async def _annotate(self, incident: Event) -> None:
        """One region an incident, which is amended as it grows and when it closes."""
        annotation = await self._annotations.annotation(incident["id"])
        if not (annotation and await self._amend(incident, annotation)):
            annotation = _id_in(await self._sender.send([incident]))
        # It becomes a part of a URL, so nothing but a number will do.
        usable = annotation.isascii() and annotation.isdigit() and incident["status"] == "open"
        await self._annotations.keep_annotation(incident["id"], annotation if usable else "")

    async def _amend(self, incident: Event, annotation: str) -> bool:
        try:
            await self._sender.send([incident], annotation)
        except NotDelivered as failure:
            if failure.status not in _CANNOT_AMEND:
                raise
            return False
        return True


def _id_in(json: bytes) -> str:
    with suppress(ValueError):
        return str(msgspec.json.decode(json, type=_Identified).id)
    return ""
