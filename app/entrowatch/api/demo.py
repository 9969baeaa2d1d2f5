"""Generated metrics with known changes, for a first look at the service."""

import time
from typing import Annotated

from fastapi import APIRouter, Response

from entrowatch.api import models
from entrowatch.api.parts import handed
from entrowatch.api.replies import Json
from entrowatch.demo.shop import demo_batch
from entrowatch.ingest.ingester import Ingester

router = APIRouter(tags=["Points"])


@router.post("/v1/demo", response_model=models.Receipt, responses=models.problems())
async def load_demo(ingester: Annotated[Ingester, handed(Ingester)]) -> Response:
    """Store the last half hour of a few generated series, named `demo_…`.

    Asking again adds the time that has passed since; the rest counts as duplicates.
    """
    receipt = await ingester.ingest(demo_batch(time.time_ns()))
    return Json(receipt.to_dict(), 422 if receipt.all_rejected else 200)
