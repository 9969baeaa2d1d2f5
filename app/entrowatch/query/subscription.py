"""A subscription to a numbered stream: every wanted message once and in order, and its gaps."""

import asyncio
import json
import time
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import suppress

from entrowatch.offload import in_turns
from entrowatch.query.stream_copy import M, StreamCopy
from entrowatch.store.events import Position

_MESSAGES_A_TURN = 200


async def subscription(
    stream: StreamCopy[M],
    wanted: Callable[[M], Awaitable[bool]],
    position: Position,
    heartbeat: float | None = None,
) -> AsyncGenerator[str, None]:
    """The messages for a subscriber that has all up to `position`, without end.

    With `heartbeat`, it is told its position at once and then every so many seconds.
    """
    due = time.monotonic()
    while True:
        if heartbeat and time.monotonic() >= due:
            yield _position_message(position)
            due = time.monotonic() + heartbeat
        if stream.has_gap_after(position):
            position = _resume_at(stream, position)
            yield _gap_message(position)
            continue
        messages = stream.after(position, _MESSAGES_A_TURN)
        async for message in in_turns(messages):
            position = message.position
            if await wanted(message):
                yield message.json
        if len(messages) == _MESSAGES_A_TURN:
            await asyncio.sleep(0)
        with suppress(TimeoutError):
            async with asyncio.timeout(heartbeat and due - time.monotonic()):
                await stream.grown_past(position)


def _resume_at(stream: StreamCopy[M], lost: Position) -> Position:
    """The position just before the oldest entry that is kept and newer than `lost`."""
    following = stream.after(lost, 1)
    if not following:
        return stream.end
    return Position(following[0].position.milliseconds, following[0].position.number - 1)


def _gap_message(position: Position) -> str:
    message = "events after your cursor are no longer kept; what follows is complete"
    return json.dumps({"type": "gap", "cursor": str(position), "message": message})


def _position_message(position: Position) -> str:
    return json.dumps({"type": "position", "cursor": str(position)})
