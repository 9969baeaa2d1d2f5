"""Websockets that push: events, incidents, and a series' entropy."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import aclosing, suppress
from typing import Annotated

import msgspec
from fastapi import APIRouter, WebSocket, WebSocketDisconnect

from entrowatch import telemetry
from entrowatch.api.parameters import read_cursor, read_selector, read_series
from entrowatch.api.parts import handed
from entrowatch.api.replies import EXPECTED, explain
from entrowatch.query import changes, incidents
from entrowatch.query.entropy_watch import EntropyWatch
from entrowatch.query.feed import Feed
from entrowatch.query.incident_index import IncidentIndex
from entrowatch.query.incident_log import IncidentLog
from entrowatch.query.stream_copy import M, StreamCopy
from entrowatch.query.subscription import subscription
from entrowatch.store.errors import Unavailable

router = APIRouter()

Messages = AsyncGenerator[str, None]
Headers = list[tuple[bytes, bytes]]

_HEARTBEAT_SECONDS = 20
_POLICY_VIOLATION, _TRY_AGAIN_LATER = 1008, 1013


@router.websocket("/v1/ws/changes")
async def subscribe_to_changes(
    socket: WebSocket,
    feed: Annotated[Feed, handed(Feed)],
    series: str = "",
    match: str = "",
    after: str = "",
    positions: str = "",
) -> None:
    async def subscribe() -> tuple[Messages, Headers]:
        wanted = changes.Filter(read_series(series) if series else None, read_selector(match))
        return await _resumed(feed, wanted.accepts, after, positions)

    await _serve(socket, "changes", subscribe)


@router.websocket("/v1/ws/incidents")
async def subscribe_to_incidents(
    socket: WebSocket,
    log: Annotated[IncidentLog, handed(IncidentLog)],
    index: Annotated[IncidentIndex, handed(IncidentIndex)],
    match: str = "",
    after: str = "",
    positions: str = "",
) -> None:
    async def subscribe() -> tuple[Messages, Headers]:
        wanted = incidents.Filter(index, read_selector(match))
        return await _resumed(log, wanted.accepts_bulletin, after, positions)

    await _serve(socket, "incidents", subscribe)


@router.websocket("/v1/ws/entropy")
async def subscribe_to_entropy(
    socket: WebSocket, watch: Annotated[EntropyWatch, handed(EntropyWatch)], series: str = ""
) -> None:
    async def subscribe() -> tuple[Messages, Headers]:
        return watch.messages(read_series(series)), []

    await _serve(socket, "entropy", subscribe)


async def _resumed(
    stream: StreamCopy[M], wanted: Callable[[M], Awaitable[bool]], after: str, positions: str
) -> tuple[Messages, Headers]:
    position = read_cursor(after)
    # Before the handshake ends, so that all which the client then causes is after `stream.end`.
    await stream.catch_up()
    heartbeat = _HEARTBEAT_SECONDS if positions.lower() in ("true", "1") else None
    start = position or stream.end
    # Lets a client resume after a break that comes before its first message.
    headers = [(b"entrowatch-cursor", str(start).encode())]
    return subscription(stream, wanted, start, heartbeat), headers


async def _serve(
    socket: WebSocket, stream: str, subscribe: Callable[[], Awaitable[tuple[Messages, Headers]]]
) -> None:
    try:
        messages, headers = await subscribe()
    except EXPECTED as error:
        await _refuse(socket, error)
        return
    await socket.accept(headers=headers)
    with telemetry.SUBSCRIBERS.labels(stream).track_inprogress():
        sending = asyncio.create_task(_send_all(socket, messages))
        try:
            while (await socket.receive())["type"] != "websocket.disconnect":
                pass
        finally:
            sending.cancel()
            # Sending on a socket that has just closed is an error of either kind.
            with suppress(asyncio.CancelledError, WebSocketDisconnect, RuntimeError):
                await sending


async def _send_all(socket: WebSocket, messages: Messages) -> None:
    async with aclosing(messages):
        try:
            async for message in messages:
                await socket.send_text(message)
        except Unavailable:
            # A selector on incidents needs Redis. The client resumes from its last cursor.
            await socket.close(_TRY_AGAIN_LATER)


async def _refuse(socket: WebSocket, error: Exception) -> None:
    """In a message, because a browser cannot read the body of a failed handshake."""
    status, problem = explain(error)
    with suppress(WebSocketDisconnect):
        await socket.accept()
        message = msgspec.json.encode({"type": "error", "status": status, **problem})
        await socket.send_text(message.decode())
        await socket.close(_TRY_AGAIN_LATER if status == 503 else _POLICY_VIOLATION)
