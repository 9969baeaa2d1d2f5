"""What is verified of a store before it is used."""

import asyncio
import time
from typing import Any

from redis.asyncio import RedisCluster

from entrowatch.store import keys
from entrowatch.store.connection import Connection
from entrowatch.store.errors import Distrusted, Unavailable, Unusable
from entrowatch.store.records import FORMAT_VERSION

_WAIT_SECONDS = 10
_PAUSE_SECONDS = 0.2


async def check_store(connection: Connection) -> list[str]:
    """Raise `Unusable` if the service must not run on this store; return any warnings."""
    # Redis may be starting along with us, so it gets a moment.
    deadline = time.monotonic() + _WAIT_SECONDS
    while True:
        try:
            return await _check_for_service(connection)
        except Unavailable as error:
            if isinstance(error, Distrusted) or time.monotonic() > deadline:
                raise
        await asyncio.sleep(_PAUSE_SECONDS)


async def check_versions(connection: Connection) -> list[dict[str, Any]]:
    """Raise `Unusable` unless this release can read the store. Returns each primary's INFO."""
    servers = await connection.call(_primaries_info)
    for info in servers:
        version = str(info["redis_version"])
        if int(version.partition(".")[0]) < 7:
            raise Unusable(f"Redis 7.0 or later is needed, and this is {version}")
    stored = await connection.call(lambda client: client.get(keys.FORMAT))
    if stored is not None and (not stored.isdigit() or int(stored) > FORMAT_VERSION):
        raise Unusable(
            f"the store has format {stored.decode(errors='replace')[:20]}, and this release reads "
            f"up to {FORMAT_VERSION}; it was left untouched, so upgrade Entrowatch"
        )
    return servers


async def check_whole(connection: Connection) -> None:
    if await connection.call(lambda client: client.exists(keys.IMPORTING)):
        raise Unusable("an import into this store has not finished; run it again to complete it")


async def _check_for_service(connection: Connection) -> list[str]:
    servers = await check_versions(connection)
    await check_whole(connection)
    # Only if it is missing: a Redis that is out of memory refuses even a SET that does nothing.
    if not await connection.call(lambda client: client.exists(keys.FORMAT)):
        await connection.call(lambda client: client.set(keys.FORMAT, FORMAT_VERSION, nx=True))
    return sorted({text for info in servers for text in _warnings(info, connection.wait_replicas)})


async def _primaries_info(client: Any) -> list[dict[str, Any]]:
    if not isinstance(client, RedisCluster):
        return [await client.info()]
    await client.initialize()
    return [await client.info(target_nodes=node) for node in client.get_primaries()]


def _warnings(info: dict[str, Any], wait_replicas: int) -> list[str]:
    warnings = []
    # Series have no expiry, so the volatile-* policies never touch them.
    if (policy := str(info.get("maxmemory_policy"))).startswith("allkeys"):
        warnings.append(f"Redis may evict series: maxmemory-policy is {policy}, not noeviction")
    if not info.get("aof_enabled"):
        warnings.append("Redis may lose acknowledged points when it restarts: appendonly is off")
    if (replicas := info.get("connected_slaves", 0)) < wait_replicas:
        warnings.append(
            f"points are refused: wait_replicas is {wait_replicas}, and a primary has {replicas}"
        )
    return warnings
