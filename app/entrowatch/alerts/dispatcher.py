"""All sinks of a worker. Each has its own queue, lease and tasks, so none can delay another."""

from collections.abc import Awaitable, Callable, Sequence
from typing import Any

import msgspec

from entrowatch import telemetry
from entrowatch.alerts.delivery import Delivery
from entrowatch.alerts.enqueuer import Enqueuer
from entrowatch.alerts.sender import Sender
from entrowatch.config.sinks import Sink
from entrowatch.query.feed import Feed
from entrowatch.query.reader import NotFound
from entrowatch.store.connection import Connection
from entrowatch.store.deliveries import Alert, DeliveryStore
from entrowatch.store.leases import Lease
from entrowatch.times import format_time


class Dispatcher:
    def __init__(
        self, sinks: Sequence[Sink], public_url: str | None, feed: Feed, connection: Connection
    ) -> None:
        self._sinks = {sink.name: (sink, DeliveryStore(connection, sink.name)) for sink in sinks}
        self._senders: list[Sender] = []
        self.jobs: list[Callable[[], Awaitable[None]]] = []
        """To be repeated for as long as the service runs."""
        for sink, store in self._sinks.values():
            lease, sender = Lease(connection, f"sink:{sink.name}"), Sender(sink, public_url)
            delivery = Delivery(sink, store, lease, sender)
            enqueuer = Enqueuer(sink, feed, store, lease, delivery.wake)
            self._senders.append(sender)
            self.jobs += (lease.contend, enqueuer.collect, delivery.deliver)
            telemetry.declare_sink(sink.name)

    async def close(self) -> None:
        for sender in self._senders:
            await sender.close()

    async def undelivered(self, only: str | None, limit: int) -> dict[str, Any]:
        """The reply of `GET /v1/alerts/undelivered`."""
        if only and only not in self._sinks:
            raise NotFound(f"there is no sink {only[:64]!r}")
        sinks, alerts = [], []
        for name in [only] if only else self._sinks:
            sink, store = self._sinks[name]
            state = (await store.backlog(limit))._asdict()
            alerts += [_listed(name, alert, state["error"]) for alert in state.pop("alerts")]
            sinks.append({"name": name, "type": sink.type, **state})
        return {"sinks": sinks, "alerts": alerts}


def _listed(sink: str, alert: Alert, sink_error: str | None) -> dict[str, Any]:
    try:
        event = msgspec.json.decode(alert.event)
    except ValueError:
        event = None
    return {
        "sink": sink,
        "status": "abandoned" if alert.error else "waiting",
        "since": format_time(alert.since),
        "error": alert.error or sink_error,
        "event": event,
    }
