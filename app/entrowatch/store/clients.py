"""From a URL to a redis-py client for a single server, a cluster or a Sentinel group."""

from typing import Any

from redis.asyncio import Redis, RedisCluster
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from entrowatch.store.errors import Unusable

Client = Redis | RedisCluster


async def open_client(url: str, timeout: float) -> Client:
    """Connect, and find out from the server itself whether it is part of a cluster."""
    # redis-py's defaults differ between releases, and retries are `Connection`'s to decide.
    options: dict[str, Any] = {
        "socket_timeout": timeout,
        "socket_connect_timeout": timeout,
        "retry": Retry(NoBackoff(), 0),
        "max_connections": 1000,
        "protocol": 2,
    }
    try:
        single = Redis.from_url(url, **options)
    except ValueError:
        raise Unusable("the Redis URL must look like redis://host:6379/0") from None
    try:
        clustered = (await single.info("cluster")).get("cluster_enabled")
    except BaseException:
        await single.aclose()
        raise
    if not clustered:
        return single
    await single.aclose()
    return RedisCluster.from_url(url, **options)
