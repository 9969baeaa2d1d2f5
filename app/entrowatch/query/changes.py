"""Questions to the feed: which events are wanted, and a page of them."""

from dataclasses import dataclass
from typing import NamedTuple

from entrowatch.config.selectors import Selector
from entrowatch.offload import in_turns
from entrowatch.query.feed import Feed, Notice
from entrowatch.store.events import START, Position
from entrowatch.times import EARLIEST, LATEST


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
