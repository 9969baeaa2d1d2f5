"""What senders have declared each metric to be, shared between workers."""

from collections.abc import Mapping

from entrowatch.store import keys
from entrowatch.store.connection import Connection
from entrowatch.store.records import new_revision

# No metric has an empty name, so this field is free to hold a token that changes with the rest.
_REVISION = b""


class KindStore:
    def __init__(self, connection: Connection) -> None:
        self._redis = connection
        self._revision: bytes | None = None

    async def write(self, kinds: Mapping[str, int]) -> None:
        fields = {_REVISION: new_revision()} | {m.encode(): int(k) for m, k in kinds.items()}
        await self._redis.call(lambda client: client.hset(keys.KINDS, mapping=fields))

    async def read_if_changed(self) -> dict[str, int]:
        """All kinds by metric, or nothing if they are as they were at the last call."""
        if await self._redis.call(lambda c: c.hget(keys.KINDS, _REVISION)) == self._revision:
            return {}
        fields = await self._redis.call(lambda client: client.hgetall(keys.KINDS))
        self._revision = fields.pop(_REVISION, None)
        return {metric.decode(): int(kind) for metric, kind in fields.items()}
