"""The alerts that have not reached their sinks."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from entrowatch.alerts.dispatcher import Dispatcher
from entrowatch.api import models
from entrowatch.api.parameters import Limit
from entrowatch.api.parts import handed
from entrowatch.api.replies import Json

router = APIRouter(tags=["Alerts"])

_ERROR = "HTTP 503 Service Unavailable"


class SinkState(BaseModel):
    name: str = Field(examples=["on-call"])
    type: str = Field(examples=["webhook"])
    error: str | None = Field(description="Why the last attempt failed", examples=[_ERROR])
    waiting: int
    abandoned: int
    lost: int = Field(description="Events that left the feed before this sink had read them")


class UndeliveredAlert(BaseModel):
    sink: str = Field(examples=["on-call"])
    status: Literal["waiting", "abandoned"]
    since: str = Field(examples=["2025-01-01T12:03:00Z"])
    error: str | None = Field(examples=[_ERROR])
    event: models.Event | None = Field(description="null if its stored bytes are damaged")


class Undelivered(BaseModel):
    sinks: list[SinkState]
    alerts: list[UndeliveredAlert]


@router.get("/v1/alerts/undelivered", response_model=Undelivered, responses=models.problems(404))
async def undelivered_alerts(
    dispatcher: Annotated[Dispatcher, handed(Dispatcher)],
    sink: Annotated[str | None, Query(description="Only the sink of this name")] = None,
    limit: Limit = 100,
) -> Response:
    """For each sink, the oldest `limit` alerts that wait and the newest that were abandoned."""
    return Json(await dispatcher.undelivered(sink, limit))
