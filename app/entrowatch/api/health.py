"""The probes, and the service's own metrics."""

import asyncio

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from entrowatch import telemetry
from entrowatch.api import models
from entrowatch.api.parameters import service_of
from entrowatch.api.replies import RETRY_AFTER, Json, problem
from entrowatch.store.errors import Unavailable

router = APIRouter(tags=["Health"])

PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"
_STORE_SECONDS = 2


@router.get("/healthz")
async def alive() -> Response:
    """Answers for as long as the process does, whatever the state of Redis."""
    return Json({"status": "ok"})


@router.get("/readyz", responses={503: {"model": models.Problem}})
async def ready(request: Request) -> Response:
    """200 once the kernels are compiled and while Redis answers."""
    try:
        await service_of(request).check_ready()
    except Unavailable as error:
        return Json(problem("unavailable", str(error)), 503, RETRY_AFTER)
    return Json({"status": "ready"})


@router.get("/metrics", response_class=PlainTextResponse)
async def own_metrics(request: Request) -> Response:
    """The service's own health in Prometheus's text format, summed over its workers."""
    try:
        async with asyncio.timeout(_STORE_SECONDS):
            telemetry.SERIES.set(await service_of(request).store.count())
        telemetry.STORE_UP.set(1)
    except (Unavailable, TimeoutError):
        telemetry.STORE_UP.set(0)
    return Response(telemetry.exposition(), media_type=PROMETHEUS_TEXT)
