"""Files in request bodies: the query parameters that say how to read one."""

from dataclasses import fields
from io import BytesIO
from typing import Any

from fastapi import Request

from entrowatch.api.parts import part
from entrowatch.formats.batch import Batch
from entrowatch.formats.limits import Limits
from entrowatch.formats.tables import TableOptions, read_table
from entrowatch.offload import offload

_OPTIONS = [option.name for option in fields(TableOptions)]

TABLE_PARAMETERS: list[dict[str, Any]] = [
    {
        "name": name,
        "in": "query",
        "description": f"For a file: as `--{name.replace('_', '-')}` of `entrowatch detect`",
        "schema": {"type": "string"},
    }
    for name in _OPTIONS
]


async def read_upload(request: Request, data: bytes) -> Batch:
    given: dict[str, Any] = {k: v for k, v in request.query_params.items() if k in _OPTIONS and v}
    limits = part(request, Limits)
    return await offload(True, read_table, BytesIO(data), TableOptions(**given), limits=limits)
