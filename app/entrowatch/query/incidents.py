"""Questions about incidents: which of them concern a selector, and a page of them."""

from dataclasses import dataclass
from typing import NamedTuple

from entrowatch.config.selectors import Selector
from entrowatch.offload import in_turns
from entrowatch.query.incident_index import Incident, IncidentIndex, Listed, names_in
from entrowatch.query.incident_log import Bulletin
from entrowatch.store.events import Position
from entrowatch.times import EARLIEST, LATEST


@dataclass(frozen=True)
class Filter:
    index: IncidentIndex
    selector: Selector = Selector()  # noqa: RUF009
    status: str | None = None
    start: int = EARLIEST
    end: int = LATEST

    async def accepts(self, listed: Listed) -> bool:
        return (
            self.status in (None, listed.brief["status"])
            and listed.start <= self.end
            and listed.end >= self.start
            and await self._has_a_series(listed.brief)
        )

    async def accepts_bulletin(self, bulletin: Bulletin) -> bool:
        if not bulletin.json or not self.selector.matchers:
            return bool(bulletin.json)
        await self.index.catch_up()
        return await self._has_a_series(bulletin.incident())

    async def _has_a_series(self, brief: Incident) -> bool:
        return (
            not self.selector.matchers
            or await self._matches_any(names_in(brief))
            or await self._matches_any(await self.index.other_names(brief))
        )

    async def _matches_any(self, names: list[str]) -> bool:
        async for name in in_turns(names):
            if await self.selector.matches_in_turn(name):
                return True
        return False


class Page(NamedTuple):
    incidents: list[Listed]
    next: Position | None
    more: bool
    gap: bool
    log_end: Position
    """The messages after this tell all that the page does not."""


async def page(wanted: Filter, after: Position | None, limit: int, newest_first: bool) -> Page:
    """Up to `limit` incidents that opened after the position `after`, in the order asked for."""
    await wanted.index.catch_up()
    listed, log_end = list(wanted.index.all()), wanted.index.log_end
    gap = after is not None and not newest_first and wanted.index.has_gap_after(after)
    if after is not None:
        listed = [
            one
            for one in listed
            if (one.position < after if newest_first else one.position > after)
        ]
    found: list[Listed] = []
    async for one in in_turns(reversed(listed) if newest_first else listed):
        if await wanted.accepts(one):
            if len(found) == limit:
                return Page(found, found[-1].position, True, gap, log_end)
            found.append(one)
    # A poller must get past a gap even if nothing that it wants has happened since.
    following = found[-1].position if found else log_end if gap else None
    return Page(found, following, False, gap, log_end)
