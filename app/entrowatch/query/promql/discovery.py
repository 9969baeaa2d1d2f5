"""The labels and series that there are, for Grafana's variables and query editor."""

from collections.abc import AsyncIterator, Sequence

from entrowatch.config.selectors import METRIC, Matcher, Selector
from entrowatch.offload import in_turns
from entrowatch.query.promql import incidents
from entrowatch.query.promql.labels import (
    CHANGE,
    CHANGE_LABELS,
    NAME,
    Labels,
    exposed_labels,
    is_contested,
    sort_key,
    stored_name,
)
from entrowatch.query.promql.samples import MAX_SERIES, too_much
from entrowatch.query.promql.selection import Selection
from entrowatch.query.queryable import Queryable

EVERYTHING = Selection.of([])


async def label_names(data: Queryable, selections: Sequence[Selection]) -> list[str]:
    found: set[str] = set()
    for selection in selections:
        if selection.point_metrics and selection.takes_all_series:
            found |= await _all_label_names(data)
        else:
            async for labels in _own_labels(data, selection):
                found.update(labels, [METRIC])
        if await _has_a_change(data, selection):
            found.update(CHANGE_LABELS)
    return sorted(found)


async def label_values(data: Queryable, selections: Sequence[Selection], label: str) -> list[str]:
    found: set[str] = set()
    stored = stored_name(label)
    for selection in selections:
        if label == METRIC and not selection.on_incident:
            found.update(selection.point_metrics if await selection.series(data) else ())
            found.update([CHANGE] if await _has_a_change(data, selection) else ())
        elif stored and selection.point_metrics and selection.takes_all_series:
            found.update(await data.catalog.label_values(stored))
        else:
            source = _event_labels if label in CHANGE_LABELS else _own_labels
            found.update([labels.get(label, "") async for labels in source(data, selection)])
    return sorted(found - {""})


async def label_sets(data: Queryable, selections: Sequence[Selection], most: int) -> list[Labels]:
    """Stops once it has more than `most`; zero asks for all."""
    found: dict[tuple[tuple[str, str], ...], Labels] = {}
    for selection in selections:
        async for labels in _full_labels(data, selection):
            found[tuple(sort_key(labels))] = labels
            if 0 < most < len(found):
                return list(found.values())
            if len(found) > MAX_SERIES:
                raise too_much("selects too many series", MAX_SERIES)
    return list(found.values())


async def _all_label_names(data: Queryable) -> set[str]:
    """From the catalog's index; only series with a contested label need to be looked at."""
    found: set[str] = set()
    for label in await data.catalog.label_names():
        if is_contested(label):
            names = await data.catalog.select(Selector((Matcher(label, "!=", ""),)))
            async for name in in_turns(names):
                found.update(exposed_labels(name))
        else:
            found.update([label, NAME])
    return found


async def _has_a_change(data: Queryable, selection: Selection) -> bool:
    async for _ in _change_labels(data, selection):
        return True
    return False


async def _own_labels(data: Queryable, selection: Selection) -> AsyncIterator[Labels]:
    """Label sets among which every selected series' own labels are."""
    if not selection.point_metrics:
        async for labels in _event_labels(data, selection):
            yield labels
    async for name in in_turns(await selection.series(data)):
        yield exposed_labels(name)


async def _full_labels(data: Queryable, selection: Selection) -> AsyncIterator[Labels]:
    async for name in in_turns(await selection.series(data)):
        for metric in selection.point_metrics:
            yield {METRIC: metric} | exposed_labels(name)
    async for labels in _event_labels(data, selection):
        yield labels


async def _event_labels(data: Queryable, selection: Selection) -> AsyncIterator[Labels]:
    if selection.on_incident:
        async for _, labels in incidents.selected(data.incidents, selection.on_incident):
            yield labels
    async for labels in _change_labels(data, selection):
        yield labels


async def _change_labels(data: Queryable, selection: Selection) -> AsyncIterator[Labels]:
    async for change in selection.changes(await selection.notices(data)):
        yield change.labels
