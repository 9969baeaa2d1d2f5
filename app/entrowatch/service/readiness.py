"""Whether a worker can take points."""

import asyncio

from entrowatch.store.connection import Connection
from entrowatch.store.errors import Unavailable


class Readiness:
    def __init__(self, taking_points: asyncio.Event, connection: Connection) -> None:
        self._taking_points, self._connection = taking_points, connection

    async def check(self) -> None:
        """Raise `Unavailable`, with the reason, unless a point could be stored now."""
        if not self._taking_points.is_set():
            raise Unavailable("the kernels are being compiled")
        await self._connection.call(lambda client: client.ping())
