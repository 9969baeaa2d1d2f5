"""The probes, and the service's own metrics."""

import asyncio
import time
from typing import Annotated

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse

from entrowatch import telemetry
from entrowatch.api import models
from entrowatch.api.parts import handed
from entrowatch.api.replies import RETRY_AFTER, Json, problem
from entrowatch.incidents.mutes import Mutes
from entrowatch.query.incident_index import IncidentIndex
from entrowatch.service.readiness import Readiness
from entrowatch.store.errors import Unavailable
from entrowatch.store.series import SeriesStore

router = APIRouter(tags=["Health"])

PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"
_STORE_SECONDS = 2


@router.get("/healthz")
async def alive() -> Response:
    """Answers for as long as the process does, whatever the state of Redis."""
    return Json({"status": "ok"})


@router.get("/readyz", responses={503: {"model": models.Problem}})
async def ready(readiness: Annotated[Readiness, handed(Readiness)]) -> Response:
    """200 once the kernels are compiled and while Redis answers."""
    try:
        await readiness.check()
    except Unavailable as error:
        return Json(problem("unavailable", str(error)), 503, RETRY_AFTER)
    return Json({"status": "ready"})


@router.get("/metrics", response_class=PlainTextResponse)
async def own_metrics(
    store: Annotated[SeriesStore, handed(SeriesStore)],
    index: Annotated[IncidentIndex, handed(IncidentIndex)],
    mutes: Annotated[Mutes, handed(Mutes)],
) -> Response:
    """The service's own health in Prometheus's text format, summed over its workers."""
    try:
        async with asyncio.timeout(_STORE_SECONDS):
            telemetry.SERIES.set(await store.count())
            await index.catch_up()
            telemetry.INCIDENTS_OPEN.set(sum(listed.is_open for listed in index.all()))
            telemetry.MUTES.set(len((await mutes.current()).in_force(time.time_ns())))
        telemetry.STORE_UP.set(1)
    except (Unavailable, TimeoutError):
        telemetry.STORE_UP.set(0)
    return Response(telemetry.exposition(), media_type=PROMETHEUS_TEXT)
