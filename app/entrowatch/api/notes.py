"""What operators write down: markers and mutes."""

import time
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import BaseModel, ValidationError

from entrowatch.api import incident_models as models
from entrowatch.api.bodies import Body
from entrowatch.api.models import Deleted, problems
from entrowatch.api.parameters import From, Limit, To, read_series, read_span
from entrowatch.api.parts import handed
from entrowatch.api.replies import Json
from entrowatch.detection.incidents.report import fits
from entrowatch.formats.errors import InputError, InvalidField, TooLarge
from entrowatch.formats.names import split_name
from entrowatch.incidents.markers import Markers, marker_json
from entrowatch.incidents.mutes import Mutes
from entrowatch.times import LATEST, MILLISECOND, SECOND, format_time, parse_duration, parse_time

router = APIRouter(tags=["Markers and mutes"])

Shape = TypeVar("Shape", bound=BaseModel)
Id = Annotated[str, Path(alias="id")]

_BODY_BYTES = 64 * 1024


def _takes(shape: type[BaseModel]) -> dict[str, Any]:
    """The routes read the body themselves, so that it is bounded and needs no content type."""
    content = {"application/json": {"schema": shape.model_json_schema()}}
    return {"requestBody": {"required": True, "content": content}}


@router.post(
    "/v1/markers",
    response_model=models.Marker,
    responses=problems(400, 413, 415),
    openapi_extra=_takes(models.NewMarker),
)
async def add_marker(request: Request, markers: Annotated[Markers, handed(Markers)]) -> Response:
    """Mark a deploy or the like. An incident that follows it, and fits its labels, names it."""
    given = await _read(request, models.NewMarker)
    at = _now() if given.time is None else _moment(given.time, "time")
    return Json(marker_json(await markers.add(given.text, at, given.labels or {})))


@router.get("/v1/markers", response_model=models.MarkerList, responses=problems())
async def all_markers(
    markers: Annotated[Markers, handed(Markers)],
    start: From = None,
    to: To = None,
    series: Annotated[str | None, Query(description="Only those that fit this series")] = None,
    limit: Limit = 1000,
) -> Response:
    """The latest `limit` markers of the span, oldest first."""
    found = await markers.between(*read_span(start, to))
    if series:
        _, labels = split_name(read_series(series))
        found = [marker for marker in found if fits(marker.labels, [labels])]
    return Json({"markers": [marker_json(marker) for marker in found[-limit:]]})


@router.delete("/v1/markers/{id}", response_model=Deleted, responses=problems(404))
async def remove_marker(markers: Annotated[Markers, handed(Markers)], marker_id: Id) -> Response:
    """Incidents no longer name it."""
    await markers.remove(marker_id)
    return Json({"deleted": marker_id})


@router.post(
    "/v1/mutes",
    response_model=models.Mute,
    responses=problems(400, 413, 415),
    openapi_extra=_takes(models.NewMute),
)
async def add_mute(request: Request, mutes: Annotated[Mutes, handed(Mutes)]) -> Response:
    """Until then the matching series reach no sink. Their events and incidents are still kept."""
    given = await _read(request, models.NewMute)
    return Json((await mutes.add(given.match, _end_of(given), given.comment or "")).to_dict())


@router.get("/v1/mutes", response_model=models.MuteList, responses=problems())
async def mutes_in_force(mutes: Annotated[Mutes, handed(Mutes)]) -> Response:
    """The mutes that have not ended, oldest first."""
    in_force = (await mutes.current()).in_force(time.time_ns())
    return Json({"mutes": [mute.to_dict() for mute in in_force]})


@router.delete("/v1/mutes/{id}", response_model=Deleted, responses=problems(404))
async def remove_mute(mutes: Annotated[Mutes, handed(Mutes)], mute_id: Id) -> Response:
    """End a mute now. Sinks are then told of its incidents that are still open."""
    await mutes.remove(mute_id)
    return Json({"deleted": mute_id})


async def _read(request: Request, shape: type[Shape]) -> Shape:
    async with Body(request) as data:
        if len(data) > _BODY_BYTES:
            raise TooLarge(f"this body may have {_BODY_BYTES:,} bytes")
        try:
            return shape.model_validate_json(data)
        except ValidationError as error:
            first = error.errors(include_input=False)[0]
    if first["type"] == "json_invalid":
        raise InputError(first["msg"])
    field = str(first["loc"][0])[:60] if first["loc"] else "body"
    is_time = field in ("time", "until", "for")
    cause = "must be text or a number" if is_time else first["msg"].removeprefix("Value error, ")
    raise InvalidField(cause, field)


def _end_of(mute: models.NewMute) -> int:
    if mute.until is not None and mute.duration is None:
        field, until = "until", _moment(mute.until, "until")
    elif mute.duration is not None and mute.until is None:
        try:
            field, until = "for", _now() + round(parse_duration(mute.duration) * SECOND)
        except ValueError as error:
            raise InvalidField(str(error), "for") from None
    else:
        raise InvalidField("give either this, a time, or `for`, such as 2h", "until")
    if not time.time_ns() < until <= LATEST:
        raise InvalidField(f"the mute must end after now, {format_time(_now())}, by 2255", field)
    return until


def _moment(given: str | float, field: str) -> int:
    try:
        return parse_time(given)
    except ValueError as error:
        raise InvalidField(str(error), field) from None


def _now() -> int:
    return time.time_ns() // MILLISECOND * MILLISECOND
