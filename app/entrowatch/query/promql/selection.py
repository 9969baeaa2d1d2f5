"""Which stored series and which changes a selector means."""

import re
from collections.abc import AsyncIterator, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import msgspec

from entrowatch.config.selectors import METRIC, Matcher, Selector
from entrowatch.offload import in_turns
from entrowatch.query.feed import Notice
from entrowatch.query.promql.labels import (
    CHANGE,
    CHANGE_LABELS,
    HELP,
    INCIDENT,
    Labels,
    exposed_labels,
    stored_name,
)
from entrowatch.query.queryable import Queryable
from entrowatch.times import EARLIEST, LATEST, MILLISECOND, parse_time

_SPECIAL = r"\\.+*?()|\[\]{}^$"
_LITERAL = re.compile(rf"(?:[^{_SPECIAL}]|\\[{_SPECIAL}])*")
_ESCAPED = re.compile(r"\\(.)")


class Change(NamedTuple):
    labels: Labels
    onset: int
    detected: int


class _Event(msgspec.Struct):
    kind: str
    summary: str
    detected_time: str


_EVENT = msgspec.json.Decoder(_Event)


@dataclass(frozen=True)
class Selection:
    """A selector's matchers, sorted by where each can be answered."""

    point_metrics: tuple[str, ...]
    has_changes: bool
    on_catalog: Selector
    on_exposed: Selector
    """On labels that a clash may have renamed."""
    on_change: Selector
    on_incident: Selector | None = None
    """None unless incidents are asked for."""

    @classmethod
    def of(cls, matchers: Iterable[Matcher]) -> "Selection":
        matchers = tuple(map(_simplified, matchers))
        if Matcher(METRIC, "=", INCIDENT) in matchers:
            return cls((), False, Selector(), Selector(), Selector(), Selector(matchers))
        metrics, on_catalog, on_exposed, on_change = list(HELP), [], [], []
        for matcher in matchers:
            if matcher.label == METRIC:
                metrics = [metric for metric in metrics if matcher.accepts(metric)]
            elif matcher.label in CHANGE_LABELS:
                on_change.append(matcher)
                metrics = [metric for metric in metrics if metric == CHANGE or matcher.accepts("")]
            elif label := stored_name(matcher.label):
                on_catalog.append(Matcher(label, matcher.operator, matcher.value))
            else:
                on_exposed.append(matcher)
        selectors = (Selector(tuple(group)) for group in (on_catalog, on_exposed, on_change))
        return cls(tuple(m for m in metrics if m != CHANGE), CHANGE in metrics, *selectors)

    @property
    def takes_all_series(self) -> bool:
        return not self.on_catalog.matchers and not self.on_exposed.matchers

    async def series(self, data: Queryable) -> list[str]:
        """The names of the series whose points are wanted."""
        return await self._names(data) if self.point_metrics else []

    async def notices(self, data: Queryable) -> list[Notice]:
        """For `changes`: the events of the wanted series."""
        if not self.has_changes:
            return []
        feed = data.feed
        await feed.catch_up()
        everything = self.takes_all_series
        names = list(feed.series_with_events()) if everything else await self._names(data)
        return [notice async for name in in_turns(names) for notice in feed.of_series(name)]

    async def changes(
        self, notices: Sequence[Notice], start: int = EARLIEST, end: int = LATEST
    ) -> AsyncIterator[Change]:
        """The changes that began by `end` and were detected from `start` on, in nanoseconds."""
        finished = None
        # A series' events come newest first, so the first that is too old ends that series.
        async for notice in in_turns(reversed(notices)):
            wanted = notice.series != finished and notice.type == "change"
            if not wanted or not notice.json or notice.change_time > end:
                continue
            event = _EVENT.decode(notice.json)
            detected = parse_time(event.detected_time)
            own = dict(zip(CHANGE_LABELS, (notice.id, event.kind, event.summary), strict=True))
            if detected < start:
                finished = notice.series
            elif await self.on_change.accepts_in_turn(own):
                labels = {METRIC: CHANGE} | exposed_labels(notice.series) | own
                yield Change(labels, notice.change_time // MILLISECOND, detected // MILLISECOND)

    async def _names(self, data: Queryable) -> list[str]:
        names = await data.catalog.select(self.on_catalog)
        if not self.on_exposed.matchers:
            return names
        accepts = self.on_exposed.accepts_in_turn
        return [name async for name in in_turns(names) if await accepts(exposed_labels(name))]


def _simplified(matcher: Matcher) -> Matcher:
    """Grafana writes a variable's one value as a regular expression; `=` can use the index."""
    if matcher.operator == "=~" and _LITERAL.fullmatch(matcher.value):
        return Matcher(matcher.label, "=", _ESCAPED.sub(r"\1", matcher.value))
    return matcher
