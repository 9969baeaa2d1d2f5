"""A series beside its family."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from entrowatch.api import models
from entrowatch.api.parameters import From, Series, To, read_series, read_span
from entrowatch.api.parts import handed
from entrowatch.api.replies import Json
from entrowatch.query.family import family_of
from entrowatch.query.queryable import Queryable

router = APIRouter(tags=["Series"])

_TIME = "2025-01-01T12:00:00Z"


class Band(models.Model):
    """Where the family's members were before the series began."""

    low: float = Field(examples=[52])
    level: float = Field(description="Their median", examples=[61])
    high: float = Field(examples=[70])


class Value(models.Model):
    time: str = Field(examples=[_TIME])
    value: float = Field(examples=[61])


class Relative(models.Model):
    series: str = Field(examples=['latency{pod="pay-7d9c5b6f4d-x2x9k"}'])
    points: list[Value]


class Relatives(models.Model):
    band: Band | None = Field(description="null if no member is older than the series")
    replaced: list[Relative] = Field(description="Members that ended about when it began")
    peers: list[Relative] = Field(description="Members that have lived beside it, or after it")


class Family(Relatives):
    series: str = Field(examples=['latency{pod="pay-5c8f7b9d66-qm4zt"}'])
    family: str | None = Field(description="A selector; null if the series has none")
    first_time: str = Field(description="Of its oldest stored point", examples=[_TIME])
    young: bool = Field(description="It has too few points to be judged by its own past alone")
    sampled: bool = Field(description="The family is so large that only a part was considered")


@router.get("/v1/family", response_model=Family, responses=models.problems(404, 409))
async def series_family(
    data: Annotated[Queryable, handed(Queryable)],
    series: Series,
    start: From = None,
    to: To = None,
    max_points: Annotated[int, Query(ge=1, le=2000, description="For each member")] = 300,
) -> Response:
    """The family's band, and the points of a few members that the series replaced or lives with."""
    name, (earliest, latest) = read_series(series), read_span(start, to)
    span = earliest if start else None, latest if to else None
    return Json(await family_of(data, name, *span, max_points))
