"""A small generated fleet with a deploy that goes wrong, for a first look at the service."""

import time
from typing import Annotated

from fastapi import APIRouter, Response
from pydantic import Field

from entrowatch.api import models
from entrowatch.api.incident_models import Marker
from entrowatch.api.parts import handed
from entrowatch.api.replies import Json
from entrowatch.demo.player import play
from entrowatch.incidents.markers import Markers, marker_json
from entrowatch.ingest.ingester import Ingester
from entrowatch.query.reader import Reader

router = APIRouter(tags=["Points"])


class DemoReceipt(models.Receipt):
    markers: list[Marker] = Field(description="The deploy or rollback that this load added")


@router.post("/v1/demo", response_model=DemoReceipt, responses=models.problems())
async def load_demo(
    ingester: Annotated[Ingester, handed(Ingester)],
    reader: Annotated[Reader, handed(Reader)],
    markers: Annotated[Markers, handed(Markers)],
) -> Response:
    """Store a day of a small shop's series, named `demo_…`, and a deploy that has just gone wrong.

    Asking again adds the time that has passed since.
    """
    receipt, added = await play(ingester, reader, markers, time.time_ns())
    reply = receipt.to_dict() | {"markers": [marker_json(marker) for marker in added]}
    return Json(reply, 422 if receipt.all_rejected else 200)
