"""Past events."""

from typing import Annotated, Literal

import msgspec
from fastapi import APIRouter, Path, Query, Response

from entrowatch.api import models
from entrowatch.api.parameters import (
    After,
    From,
    Limit,
    Match,
    OptionalSeries,
    To,
    read_cursor,
    read_selector,
    read_series,
    read_span,
)
from entrowatch.api.parts import handed
from entrowatch.api.replies import Json
from entrowatch.query import changes, history
from entrowatch.query.feed import Feed
from entrowatch.query.queryable import Queryable
from entrowatch.query.reader import NotFound
from entrowatch.times import parse_time

router = APIRouter(tags=["Changes"])


@router.get("/v1/changes", response_model=models.ChangePage, responses=models.problems())
async def past_changes(
    feed: Annotated[Feed, handed(Feed)],
    series: OptionalSeries = None,
    match: Match = None,
    start: From = None,
    to: To = None,
    after: After = None,
    limit: Limit = 1000,
    kind: Annotated[Literal["change", "spike", "silence", "all"], Query(alias="type")] = "change",
    order: Literal["oldest", "newest"] = "oldest",
) -> Response:
    """Events in the order they were detected. `from` and `to` apply to `change_time`."""
    wanted = changes.Filter(
        read_series(series) if series else None,
        read_selector(match),
        None if kind == "all" else kind,
        *read_span(start, to),
    )
    page = await changes.page(feed, wanted, read_cursor(after), limit, order == "newest")
    return Json(
        {
            "changes": [msgspec.Raw(notice.json) for notice in page.notices if notice.json],
            "next": page.next and str(page.next),
            "more": page.more,
            "gap": page.gap,
        }
    )


@router.get(
    "/v1/changes/{id}", response_model=models.EventDetail, responses=models.problems(404, 409)
)
async def one_change(
    data: Annotated[Queryable, handed(Queryable)], event_id: Annotated[str, Path(alias="id")]
) -> Response:
    """An event with the points around it, and the response of the normalized entropy."""
    await data.feed.catch_up()
    notice = data.feed.find(event_id)
    if notice is None:
        raise NotFound(f"there is no event {event_id[:60]!r}; it may have expired")
    event, window = notice.event(), data.rules.policy(notice.series).detector.window
    span = notice.change_time, parse_time(event["detected_time"])
    points = await data.reader.points(notice.series, *span, margin=window + 3)
    if len(points.times) and points.times[0] > span[1]:
        return Json(event | {"points": [], "response": None})  # History has moved on.
    response = history.response(points, notice.change_time, window)
    return Json(event | {"points": history.rows(points, len(points.times)), "response": response})
