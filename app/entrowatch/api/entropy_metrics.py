"""Per-series entropy for scraping, apart from `/metrics` because it grows with the series."""

from typing import Annotated

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse

from entrowatch.api import models
from entrowatch.api.health import PROMETHEUS_TEXT
from entrowatch.api.parameters import Match, read_selector
from entrowatch.api.parts import handed
from entrowatch.query.promql.exposition import exposition
from entrowatch.query.queryable import Queryable

router = APIRouter(tags=["Series"])


@router.get("/metrics/entropy", response_class=PlainTextResponse, responses=models.problems())
async def entropy_metrics(
    data: Annotated[Queryable, handed(Queryable)], match: Match = None
) -> Response:
    """The present entropy and score of each series that matches, in Prometheus's text format."""
    text = await exposition(data, read_selector(match))
    return Response(text, media_type=PROMETHEUS_TEXT)
