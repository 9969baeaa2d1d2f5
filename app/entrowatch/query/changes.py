"""Questions to the feed: a page of past events, or a subscription to all that come."""

import asyncio
import json
import time
from collections.abc import AsyncGenerator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from entrowatch.config.selectors import Selector
from entrowatch.offload import in_turns
from entrowatch.query.feed import Feed, Notice
from entrowatch.store.events import START, Position
from entrowatch.times import EARLIEST, LATEST

_NOTICES_A_TURN = 200


@dataclass(frozen=True)
class Filter:
    series: str | None = None
    selector: Selector = Selector()  # noqa: RUF009
    type: str | None = None
    start: int = EARLIEST
    end: int = LATEST

    async def accepts(self, notice: Notice) -> bool:
        return (
            notice.json != ""
            and self.series in (None, notice.series)
            and self.type in (None, notice.type)
            and self.start <= notice.change_time <= self.end
            and await self.selector.matches_in_turn(notice.series)
        )


class Page(NamedTuple):
    notices: list[Notice]
    next: Position | None
    more: bool
    gap: bool


async def page(
    feed: Feed, wanted: Filter, after: Position | None, limit: int, newest_first: bool = False
) -> Page:
    """Up to `limit` events that follow `after` in the order asked for."""
    await feed.catch_up()
    notices = list(feed.of_series(wanted.series)) if wanted.series else feed.after(START)
    end = feed.end
    gap = after is not None and not newest_first and feed.has_gap_after(after)
    if after is not None:
        notices = [
            n for n in notices if (n.position < after if newest_first else n.position > after)
        ]
    found: list[Notice] = []
    async for notice in in_turns(reversed(notices) if newest_first else notices):
        if await wanted.accepts(notice):
            if len(found) == limit:
                return Page(found, found[-1].position, more=True, gap=gap)
            found.append(notice)
    # A poller must get past a gap even if nothing that it wants has happened since.
    following = found[-1].position if found else end if gap else None
    return Page(found, following, more=False, gap=gap)


async def subscription(
    feed: Feed, wanted: Filter, position: Position, heartbeat: float | None = None
) -> AsyncGenerator[str, None]:
    """The messages for a subscriber that has all up to `position`, without end.

    With `heartbeat`, it is told its position at once and then every so many seconds.
    """
    due = time.monotonic()
    while True:
        if heartbeat and time.monotonic() >= due:
            yield _position_message(position)
            due = time.monotonic() + heartbeat
        if feed.has_gap_after(position):
            position = _resume_at(feed, position)
            yield _gap_message(position)
            continue
        notices = feed.after(position, _NOTICES_A_TURN)
        async for notice in in_turns(notices):
            position = notice.position
            if await wanted.accepts(notice):
                yield notice.json
        if len(notices) == _NOTICES_A_TURN:
            await asyncio.sleep(0)
        with suppress(TimeoutError):
            async with asyncio.timeout(heartbeat and due - time.monotonic()):
                await feed.grown_past(position)


def _resume_at(feed: Feed, lost: Position) -> Position:
    """The position just before the oldest event that is kept and newer than `lost`."""
    following = feed.after(lost, 1)
    if not following:
        return feed.end
    return Position(following[0].position.milliseconds, following[0].position.number - 1)


def _gap_message(position: Position) -> str:
    message = "events after your cursor are no longer kept; what follows is complete"
    return json.dumps({"type": "gap", "cursor": str(position), "message": message})


def _position_message(position: Position) -> str:
    return json.dumps({"type": "position", "cursor": str(position)})
