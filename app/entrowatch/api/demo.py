"""Generated metrics with known changes, for a first look at the service."""

import time

from fastapi import APIRouter, Request, Response

from entrowatch.api import models
from entrowatch.api.parameters import service_of
from entrowatch.api.replies import Json
from entrowatch.demo.shop import demo_batch

router = APIRouter(tags=["Points"])


@router.post("/v1/demo", response_model=models.Receipt, responses=models.problems())
async def load_demo(request: Request) -> Response:
    """Store the last half hour of a few generated series, named `demo_…`.

    Asking again adds the time that has passed since; the rest counts as duplicates.
    """
    receipt = await service_of(request).ingest(demo_batch(time.time_ns()))
    return Json(receipt.to_dict(), 422 if receipt.all_rejected else 200)
