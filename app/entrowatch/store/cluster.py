"""Scripts on a Redis Cluster: those that are called together share one round trip a node.

A commit makes up to 128 calls, one a partition. redis-py would give each a connection of its own,
does not support scripts in its cluster pipeline, and cannot WAIT on a commit's connection.
"""

import asyncio
import time
from collections import defaultdict
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, NamedTuple

from redis import exceptions
from redis.asyncio import RedisCluster
from redis.asyncio.cluster import ClusterNode

from entrowatch.store.errors import FAILURES, Unavailable
from entrowatch.store.exchange import Call, Replication, exchange

_MIGRATION_SECONDS = 2
"""How long a call waits for its slot to finish moving."""
_PAUSE_SECONDS = 0.05
_REFRESH_SECONDS = 0.25


class _Pending(NamedTuple):
    call: Call
    reply: "asyncio.Future[Any]"


class ClusterRouter:
    def __init__(self, client: RedisCluster) -> None:
        self._client = client
        self._queued: defaultdict[tuple[str, Replication | None], list[_Pending]]
        self._queued = defaultdict(list)
        self._tasks: set[asyncio.Task[None]] = set()
        self._refreshing: asyncio.Task[None] | None = None

    async def run(self, call: Call, replication: Replication | None) -> Any:
        """The call's reply, from wherever its slot is now."""
        deadline = time.monotonic() + _MIGRATION_SECONDS
        importer = None
        while time.monotonic() < deadline:
            try:
                node = importer or self._client.get_node_from_key(call.keys[0])  # type: ignore[arg-type]
                assert node is not None
                return await self._queue(node, call._replace(asking=bool(importer)), replication)
            except exceptions.MovedError as moved:
                importer = None
                await self._client.nodes_manager.move_slot(_with_host(moved, node))
            except exceptions.AskError as asked:
                importer = self._client.get_node(_with_host(asked, node).host, asked.port)
            except exceptions.TryAgainError:
                importer = None
                await asyncio.sleep(_PAUSE_SECONDS)
            except (exceptions.ClusterDownError, exceptions.SlotNotCoveredError):
                self._refresh()
                raise
        raise Unavailable("Redis is moving the series to another node")

    async def close(self) -> None:
        while self._tasks:
            for task in self._tasks:
                task.cancel()
            await asyncio.wait(self._tasks, timeout=0.1)

    def _queue(
        self, node: ClusterNode, call: Call, replication: Replication | None
    ) -> "asyncio.Future[Any]":
        queue = self._queued[node.name, replication]
        if not queue:
            # It begins once the tasks that are ready now have had their turn to queue.
            self._start(self._send(node, replication))
        queue.append(_Pending(call, asyncio.get_running_loop().create_future()))
        return queue[-1].reply

    async def _send(self, node: ClusterNode, replication: Replication | None) -> None:
        queue = self._queued.pop((node.name, replication))
        try:
            replies = await _exchange_with(node, [one.call for one in queue], replication)
        except Exception as error:
            self._refresh(failed=node.name)
            replies = [error] * len(queue)
        for (_, future), reply in zip(queue, replies, strict=True):
            if not future.cancelled():
                (future.set_exception if isinstance(reply, Exception) else future.set_result)(reply)

    def _refresh(self, failed: str | None = None) -> None:
        """Learn where the slots are, in the background so that a failing call fails at once."""

        async def refresh() -> None:
            with suppress(*FAILURES):
                await self._client.nodes_manager.initialize(last_failed_node_name=failed)
            await asyncio.sleep(_REFRESH_SECONDS)

        if self._refreshing is None or self._refreshing.done():
            self._refreshing = self._start(refresh())

    def _start(self, work: Coroutine[Any, Any, None]) -> "asyncio.Task[None]":
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task


async def _exchange_with(
    node: ClusterNode, calls: list[Call], replication: Replication | None
) -> list[Any]:
    wire = node.acquire_connection()
    try:
        try:
            idle = wire.is_connected and not await wire.can_read()
        except FAILURES:
            idle = False
        if not idle:
            await wire.disconnect(nowait=True)
        return await exchange(wire, calls, replication)
    finally:
        node.release(wire)


def _with_host(redirect: exceptions.AskError, sender: ClusterNode | None) -> exceptions.AskError:
    """A redirect without a host means the host of the node that sent it."""
    if sender and not redirect.host:
        redirect.host = sender.host
    return redirect
