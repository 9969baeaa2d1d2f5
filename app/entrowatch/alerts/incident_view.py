"""An incident as one sink may see it: without the series that are muted or not its own."""

import time
from contextlib import suppress

from entrowatch.config.selectors import Selector
from entrowatch.detection.incidents.report import restricted
from entrowatch.formats.names import split_name
from entrowatch.incidents.mutes import Mute, Mutes, MuteSet
from entrowatch.offload import in_turns, offload_search
from entrowatch.query.folding import Entry, folded
from entrowatch.query.incident_index import Incident, IncidentIndex, Listed, cut_short, names_in
from entrowatch.store.errors import Damaged

_HEAVY_SERIES = 200


class View:
    def __init__(self, selector: Selector, index: IncidentIndex, mutes: Mutes) -> None:
        self._selector, self._index, self._mutes = selector, index, mutes
        self._mute_set, self._at = MuteSet(), 0
        self._in_force: list[Mute] = []
        self._seen: dict[Listed, Incident | None] = {}

    @property
    def has_mutes(self) -> bool:
        return bool(self._in_force)

    async def refresh(self) -> None:
        """Go by the mutes as they are now."""
        self._mute_set, self._at = await self._mutes.current(), time.time_ns()
        before, self._in_force = self._in_force, self._mute_set.in_force(self._at)
        self._seen = {
            listed: shown
            for listed, shown in self._seen.items()
            if before == self._in_force and self._index.find(listed.id) is listed
        }

    async def of_listed(self, listed: Listed) -> Incident | None:
        if listed not in self._seen:
            self._seen[listed] = await self.of(listed.brief)
        return self._seen[listed]

    async def of(self, brief: Incident) -> Incident | None:
        """Cut short, and worded anew if series are hidden. None if all are."""
        incident = brief | {"series": await self._all_series(brief)}
        if not self._selector.matchers and not self._in_force:
            return await _with_folds(brief, incident["series"])
        shown = {
            name
            async for name in in_turns(names_in(incident))
            if self._selector.matches(name) and not await self._mute_set.covers(name, self._at)
        }
        if len(shown) == len(incident["series"]):
            return await _with_folds(brief, incident["series"])
        heavy = len(shown) > _HEAVY_SERIES
        rest = await offload_search(heavy, restricted, incident, shown.__contains__, split_name)
        return rest and await _with_folds(cut_short(rest), rest["series"])

    async def _all_series(self, brief: Incident) -> list[Entry]:
        """Only the present ones are stored, and they may be more than a message counted."""
        whole = None
        if brief["series_count"] > len(brief["series"]):
            with suppress(Damaged):
                whole = await self._index.whole(brief["id"])
        return list((whole or brief)["series"])


async def _with_folds(brief: Incident, series: list[Entry]) -> Incident:
    """One family can fill a brief, so its size and the families after it are taken from all."""
    total, brief = brief["series_count"], {k: v for k, v in brief.items() if k != "folds"}
    if total <= len(brief["series"]):
        return brief
    folds = await offload_search(total > _HEAVY_SERIES, folded, series[:total], total)
    return brief | {"folds": folds}


def without_series(incident: Incident) -> Incident:
    """For a sink that knows of the incident, and now may see none of its series."""
    hidden = {
        "series": [],
        "series_count": 0,
        "labels": {},
        "markers": [],
        "folds": [],
        "cause": None,
    }
    return incident | hidden | {"summary": "An incident whose series are muted or no longer kept"}
