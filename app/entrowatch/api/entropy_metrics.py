"""Per-series entropy for scraping, apart from `/metrics` because it grows with the series."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from entrowatch.api import models
from entrowatch.api.health import PROMETHEUS_TEXT
from entrowatch.api.parameters import Match, read_selector, service_of
from entrowatch.query.promql.exposition import exposition

router = APIRouter(tags=["Series"])


@router.get("/metrics/entropy", response_class=PlainTextResponse, responses=models.problems())
async def entropy_metrics(request: Request, match: Match = None) -> Response:
    """The present entropy and score of each series that matches, in Prometheus's text format."""
    text = await exposition(service_of(request), read_selector(match))
    return Response(text, media_type=PROMETHEUS_TEXT)
