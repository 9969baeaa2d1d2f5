"""What is verified of a store before the service starts on it."""

from typing import Any

from redis.asyncio import RedisCluster

from entrowatch.store import keys
from entrowatch.store.connection import Connection
from entrowatch.store.errors import Unusable
from entrowatch.store.records import FORMAT_VERSION


async def check_store(connection: Connection) -> list[str]:
    """Raise `Unusable` if this release must not use the store; return any warnings."""
    servers = await connection.call(_primaries_info)
    for info in servers:
        version = str(info["redis_version"])
        if int(version.partition(".")[0]) < 7:
            raise Unusable(f"Redis 7.0 or later is needed, and this is {version}")
    await _check_format(connection)
    return sorted({warning for info in servers for warning in _warnings(info)})


async def _check_format(connection: Connection) -> None:
    stored = await connection.call(lambda client: client.get(keys.FORMAT))
    if stored is None:
        await connection.call(lambda client: client.set(keys.FORMAT, FORMAT_VERSION, nx=True))
    elif not stored.isdigit() or int(stored) > FORMAT_VERSION:
        raise Unusable(
            f"the store has format {stored.decode(errors='replace')[:20]}, and this release reads "
            f"up to {FORMAT_VERSION}; it was left untouched, so upgrade Entrowatch"
        )


async def _primaries_info(client: Any) -> list[dict[str, Any]]:
    if not isinstance(client, RedisCluster):
        return [await client.info()]
    await client.initialize()
    return [await client.info(target_nodes=node) for node in client.get_primaries()]


def _warnings(info: dict[str, Any]) -> list[str]:
    warnings = []
    # Our keys have no expiry, so the volatile-* policies never touch them.
    if (policy := str(info.get("maxmemory_policy"))).startswith("allkeys"):
        warnings.append(f"Redis may evict series: maxmemory-policy is {policy}, not noeviction")
    if not info.get("aof_enabled"):
        warnings.append("Redis may lose acknowledged points when it restarts: appendonly is off")
    return warnings
