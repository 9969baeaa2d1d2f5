"""Commands and scripts on Redis, with every failure turned into `Unavailable`."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, TypeVar

from redis import exceptions
from redis.asyncio import RedisCluster

from entrowatch.store.clients import Client, open_client
from entrowatch.store.errors import Unavailable
from entrowatch.store.scripts import Script

T = TypeVar("T")
Argument = bytes | str | int

_FAILURES = (exceptions.RedisError, exceptions.RedisClusterException, OSError)
# A script blocks its server, and each call takes a connection from a bounded pool.
_CALLS_AT_ONCE = 64


class Connection:
    """Connects on first use and again after a failure. All that goes through is idempotent."""

    def __init__(self, url: str, timeout: float = 5) -> None:
        self._url = url
        self.timeout = timeout
        self._client: Client | None = None
        self._opening = asyncio.Lock()
        self._calls = asyncio.Semaphore(_CALLS_AT_ONCE)

    async def close(self) -> None:
        if self._client is not None:
            await self._client.aclose()
            self._client = None

    async def is_cluster(self) -> bool:
        return isinstance(await self._connected(), RedisCluster)

    async def call(self, action: Callable[[Any], Awaitable[T]]) -> T:
        """Run an action on the redis-py client."""
        client = await self._connected()
        try:
            async with asyncio.timeout(2 * self.timeout), self._calls:
                try:
                    return await action(client)
                except exceptions.ConnectionError:
                    # A pooled connection may have been dead for long; a fresh one tells.
                    return await action(client)
        except _FAILURES as error:
            raise _unavailable(error) from error

    async def run(self, script: Script, keys: Sequence[bytes], args: Sequence[Argument]) -> Any:
        async def evaluate(client: Any) -> Any:
            try:
                return await client.execute_command("EVALSHA", script.sha, len(keys), *keys, *args)
            except exceptions.NoScriptError:
                return await client.execute_command("EVAL", script.source, len(keys), *keys, *args)

        return await self.call(evaluate)

    async def by_slot(
        self, partitions: Sequence[int], work: Callable[[Sequence[int]], Awaitable[T]]
    ) -> list[tuple[Sequence[int], T]]:
        """Do `work` on groups of positions whose keys one script may touch.

        That is one group on a single server, and one a partition on a cluster.
        """
        if not partitions:
            return []
        if not await self.is_cluster():
            everything = range(len(partitions))
            return [(everything, await work(everything))]
        groups = defaultdict(list)
        for position, partition in enumerate(partitions):
            groups[partition].append(position)
        results = await settle([work(group) for group in groups.values()])
        return list(zip(groups.values(), results, strict=True))

    async def each(
        self, partitions: Sequence[int], work: Callable[[Sequence[int]], Awaitable[list[T]]]
    ) -> list[T]:
        """`by_slot` for work that gives one result a position; the results are in order."""
        groups = await self.by_slot(partitions, work)
        if len(groups) == 1:
            return groups[0][1]
        results = {i: one for group, found in groups for i, one in zip(group, found, strict=True)}
        return [results[position] for position in range(len(partitions))]

    async def _connected(self) -> Client:
        if self._client is None:
            try:
                async with asyncio.timeout(2 * self.timeout), self._opening:
                    self._client = self._client or await open_client(self._url, self.timeout)
            except _FAILURES as error:
                raise _unavailable(error) from error
        return self._client


async def settle(work: Sequence[Awaitable[T]]) -> list[T]:
    """Like `asyncio.gather`, but a failure is raised only once nothing is under way."""
    if len(work) == 1:
        return [await work[0]]
    results = []
    for result in await asyncio.gather(*work, return_exceptions=True):
        if isinstance(result, BaseException):
            raise result
        results.append(result)
    return results


def _unavailable(error: Exception) -> Unavailable:
    if isinstance(error, exceptions.OutOfMemoryError):
        return Unavailable("Redis is out of memory")
    if isinstance(error, exceptions.AuthenticationError):
        return Unavailable("Redis refused the user name or password")
    if isinstance(error, exceptions.TimeoutError | TimeoutError):
        return Unavailable("Redis did not answer in time")
    return Unavailable(f"Redis is not available: {str(error)[:200]}")
