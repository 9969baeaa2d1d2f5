"""What the service would detect in a file, with nothing stored."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from entrowatch.api import models
from entrowatch.api.bodies import Body
from entrowatch.api.parts import handed
from entrowatch.api.replies import Json
from entrowatch.api.tables import TABLE_PARAMETERS, read_upload
from entrowatch.config.rules import Rules
from entrowatch.formats.batch import Batch
from entrowatch.formats.errors import InvalidField
from entrowatch.offline.analysis import SeriesResult, analyze
from entrowatch.offload import offload
from entrowatch.query import history
from entrowatch.query.reader import Points

router = APIRouter(tags=["Files"])

_BY_RULES = "By default, what the service's rules say for each series"
_FILE = {
    "required": True,
    "content": {
        "text/csv": {
            "schema": {"type": "string"},
            "example": "timestamp,value\n1735732800,6.1\n1735732860,6.3\n",
        },
        "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
    },
}


class FileEvent(models.Event):
    """Its times are null if the file has no timestamps."""

    change_time: str | None  # type: ignore[assignment]
    detected_time: str | None  # type: ignore[assignment]


class FileSeries(BaseModel):
    series: str = Field(examples=["value"])
    kind: Literal["counter", "gauge"]
    points: int = Field(description="Accepted")
    duplicates: int
    missing: int
    rejected: int
    window: int = Field(examples=[100])
    bins: int = Field(examples=[5])
    entropy: float | None = Field(description="Of the last window")
    changes: int


class FilePoint(models.Point):
    index: int
    time: str | None  # type: ignore[assignment]


class FileEntropyResponse(models.EntropyResponse):
    start_time: str | None  # type: ignore[assignment]
    extremum_time: str | None  # type: ignore[assignment]


class Plot(BaseModel):
    series: str = Field(examples=["value"])
    points: list[FilePoint]
    total: int = Field(description="Points before thinning to `max_points`")
    responses: dict[str, FileEntropyResponse | None] = Field(description="By the change's id")


class FileReport(models.Receipt):
    series: list[FileSeries]
    changes: list[FileEvent]  # type: ignore[assignment]
    spikes: list[FileEvent]
    plot: Plot | None = Field(None, description="With `max_points`; null if there is no series")


@router.post(
    "/v1/detect",
    response_model=FileReport,
    responses=models.problems(400, 413, 415),
    openapi_extra={"requestBody": _FILE, "parameters": TABLE_PARAMETERS},
)
async def detect_in_file(
    request: Request,
    rules: Annotated[Rules, handed(Rules)],
    window: Annotated[int | None, Query(ge=10, le=10_000, description=_BY_RULES)] = None,
    method: Annotated[Literal["auto", "paper"] | None, Query(description=_BY_RULES)] = None,
    max_points: Annotated[
        int | None, Query(ge=1, le=100_000, description="Adds `plot`, thinned to this many points")
    ] = None,
    plot: Annotated[
        str | None, Query(description="The series to plot; by default, of the strongest change")
    ] = None,
) -> Response:
    """The changes in a file, as `entrowatch detect --format json` gives them. Stores nothing.

    The body is the file itself, of any content type: CSV, TSV, JSON, JSON Lines or xlsx.
    """
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise InvalidField("send the file itself, not a form: curl --data-binary @FILE", "body")
    given = {key: value for key, value in (("window", window), ("method", method)) if value}
    rules = rules.with_detector(**given)
    async with Body(request) as data:
        batch = await read_upload(request, data)
        return await offload(True, _reply, batch, rules, plot, max_points)


def _reply(batch: Batch, rules: Rules, plot: str | None, max_points: int | None) -> Response:
    analysis = analyze(batch, rules)
    report = analysis.report()
    if max_points:
        chosen = _choose(analysis.series, plot)
        report["plot"] = chosen and _plot(chosen, max_points)
    return Json(report)


def _choose(results: list[SeriesResult], name: str | None) -> SeriesResult | None:
    if not name:
        return max(results, key=_strongest_score, default=None)
    for result in results:
        if result.series == name:
            return result
    raise InvalidField(f"the file has no series {name[:200]}", "plot")


def _strongest_score(result: SeriesResult) -> float:
    return max((change.score for change in result.changes), default=0.0)


def _plot(result: SeriesResult, max_points: int) -> dict[str, Any]:
    times, values = result.times, result.values
    points = Points(result.origin, times, values, values, result.entropy, result.scores)
    shown = history.thinned(points, max_points)
    rows = history.rows_at(points, shown)
    for row, index in zip(rows, (shown + result.origin).tolist(), strict=True):
        row["index"] = index
        if not result.timed:
            row["time"] = None
    responses = {
        change.id: history.response(
            points, int(times[change.change_index - result.origin]), result.settings.window
        )
        for change in result.changes
    }
    if not result.timed:
        for response in filter(None, responses.values()):
            response["start_time"] = response["extremum_time"] = None
    return {"series": result.series, "points": rows, "total": len(times), "responses": responses}
