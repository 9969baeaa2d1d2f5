"""Series: their list, their entropy now, their history."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from entrowatch.api import models
from entrowatch.api.parameters import (
    After,
    From,
    Limit,
    Match,
    Series,
    To,
    read_selector,
    read_series,
    read_span,
)
from entrowatch.api.parts import handed
from entrowatch.api.replies import Json
from entrowatch.ingest.ingester import Ingester
from entrowatch.offload import offload
from entrowatch.query import history
from entrowatch.query.expected import Expectations
from entrowatch.query.listing import Order, list_series
from entrowatch.query.queryable import Queryable
from entrowatch.query.reader import Reader

router = APIRouter(tags=["Series"])

_HEAVY_POINTS = 2000


@router.get("/v1/entropy", response_model=models.Status, responses=models.problems(404, 409))
async def current_entropy(reader: Annotated[Reader, handed(Reader)], series: Series) -> Response:
    """The normalized entropy of the series' last `window` points, with their histogram."""
    return Json(await reader.status(read_series(series)))


@router.get("/v1/history", response_model=models.History, responses=models.problems(404, 409, 429))
async def series_history(
    reader: Annotated[Reader, handed(Reader)],
    expectations: Annotated[Expectations, handed(Expectations)],
    series: Series,
    start: From = None,
    to: To = None,
    max_points: Annotated[int, Query(ge=1, le=1_000_000)] = 100_000,
    expected: Annotated[bool, Query(description="Adds what the detector expected")] = False,
) -> Response:
    """Stored points, oldest first. Beyond `max_points`, the extremes of each stretch are kept."""
    name = read_series(series)
    points = await reader.points(name, *read_span(start, to))
    extra = await expectations.of(name, points) if expected else None
    rows = await offload(len(points.times) > _HEAVY_POINTS, history.rows, points, max_points, extra)
    return Json({"series": name, "points": rows, "total": len(points.times)})


@router.get("/v1/series", response_model=models.SeriesPage, responses=models.problems())
async def all_series(
    data: Annotated[Queryable, handed(Queryable)],
    match: Match = None,
    search: Annotated[str, Query(description="Words that must all be in the name")] = "",
    order: Annotated[Order, Query(description="`changed` is latest change first")] = "name",
    after: After = None,
    limit: Limit = 1000,
) -> Response:
    """Each series with its status, the settings in force and its last change."""
    selector = read_selector(match)
    return Json(await list_series(data, selector, search, order, after, limit))


@router.delete("/v1/series", response_model=models.Deleted, responses=models.problems(404))
async def forget_series(
    ingester: Annotated[Ingester, handed(Ingester)], series: Series
) -> Response:
    """Delete a series with its history and events. A later point begins it anew."""
    name = read_series(series)
    await ingester.forget(name)
    return Json({"deleted": name})
