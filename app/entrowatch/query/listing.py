"""Pages of the list of series."""

import base64
from bisect import bisect_right
from typing import Any, Literal

from entrowatch.config.selectors import METRIC, Selector, labels_of
from entrowatch.formats.errors import InvalidField
from entrowatch.offload import in_turns
from entrowatch.query.queryable import Queryable
from entrowatch.query.reader import status_of
from entrowatch.store.errors import Damaged
from entrowatch.store.records import Live

Order = Literal["name", "changed"]


async def list_series(
    data: Queryable, selector: Selector, search: str, order: Order, after: str | None, limit: int
) -> dict[str, Any]:
    """`search` holds words that must all be in a name, in any letter case."""
    names = await data.catalog.select(selector)
    for word in search.casefold().split()[:10]:
        names = [name for name in names if word in name.casefold()]
    await data.feed.catch_up()
    if order == "changed":
        names = _latest_change_first(data, names)
        start = _offset(after)
    else:
        start = bisect_right(names, _last_name(after))
    page = names[start : start + limit]
    cursor = None
    if start + limit < len(names):
        by_name = base64.urlsafe_b64encode(page[-1].encode()).decode().rstrip("=")
        cursor = by_name if order == "name" else str(start + limit)
    found = zip(page, await data.reader.live(page), strict=True)
    entries = [_entry(data, name, live) async for name, live in in_turns(found) if live]
    return {"series": entries, "next": cursor, "total": len(names)}


def _latest_change_first(data: Queryable, names: list[str]) -> list[str]:
    changed = set(data.feed.series_with_events()).intersection(names)
    times = {n: last.change_time for n in changed if (last := data.feed.last_change(n))}
    latest_first = sorted(times, key=lambda name: (-times[name], name))
    return latest_first + [name for name in names if name not in times]


def _entry(data: Queryable, name: str, live: Live | Damaged) -> dict[str, Any]:
    labels = dict(labels_of(name))
    family = own.family if (own := data.rules.membership(name)) else None
    entry = {"series": name, "metric": labels.pop(METRIC), "labels": labels, "family": family}
    if isinstance(live, Damaged):
        return entry | {"status": "damaged", "message": str(live)}
    last = data.feed.last_change(name)
    declared, counter = int(live.summary["declared"]), bool(live.summary["counter"])
    return (entry | status_of(name, live)) | {
        "settings": data.rules.policy(name).to_dict(declared, counter),
        "last_change": last and last.event(),
    }


def _offset(cursor: str | None) -> int:
    if cursor and not (cursor.isascii() and cursor.isdigit() and len(cursor) < 12):
        raise _bad_cursor()
    return int(cursor or 0)


def _last_name(cursor: str | None) -> str:
    try:
        padded = (cursor or "") + "=" * (-len(cursor or "") % 4)
        return base64.b64decode(padded, "-_", validate=True).decode()
    except ValueError:
        raise _bad_cursor() from None


def _bad_cursor() -> InvalidField:
    return InvalidField("give the `next` of the page before, asked for in the same order", "after")
