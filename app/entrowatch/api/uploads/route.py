"""`POST /v1/detect`: the report on a file, and what the page asks to have added."""

from typing import Annotated, Any, Literal, NamedTuple

from fastapi import APIRouter, Query, Request, Response

from entrowatch.api import models
from entrowatch.api.bodies import Body
from entrowatch.api.parts import handed
from entrowatch.api.replies import Json
from entrowatch.api.tables import TABLE_PARAMETERS, read_upload
from entrowatch.api.uploads.drawings import Sheet, plot_of
from entrowatch.api.uploads.report import FileReport
from entrowatch.config.rules import Rules
from entrowatch.formats.batch import Batch
from entrowatch.formats.errors import InvalidField
from entrowatch.offline.analysis import Analysis, SeriesResult, analyze
from entrowatch.offload import Gate, offload
from entrowatch.times import parse_time

router = APIRouter(tags=["Files"])

_BY_RULES = "By default, what the service's rules say for each series"
_COMPARED_SERIES = 100
# One at a time leaves other readers a thread, and senders most of the interpreter.
_FILES = Gate("files", running=1, waiting=32)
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


class _Extras(NamedTuple):
    max_points: int | None
    plot: str | None
    charts: int | None
    compared: tuple[int, int] | None


@router.post(
    "/v1/detect",
    response_model=FileReport,
    responses=models.problems(400, 413, 415, 429),
    openapi_extra={"requestBody": _FILE, "parameters": TABLE_PARAMETERS},
)
async def detect_in_file(
    request: Request,
    rules: Annotated[Rules, handed(Rules)],
    window: Annotated[int | None, Query(ge=10, le=10_000, description=_BY_RULES)] = None,
    method: Annotated[Literal["auto", "paper"] | None, Query(description=_BY_RULES)] = None,
    kind: Annotated[Literal["counter", "gauge"] | None, Query(description=_BY_RULES)] = None,
    max_points: Annotated[
        int | None, Query(ge=1, le=100_000, description="Adds `plot`, thinned to this many points")
    ] = None,
    plot: Annotated[
        str | None, Query(description="The series to plot; by default, the one that changed most")
    ] = None,
    charts: Annotated[
        int | None, Query(ge=1, le=20, description="Adds `charts` of this many ranked series")
    ] = None,
    compare_from: Annotated[str, Query(description="Adds `comparison`, of this span")] = "",
    compare_to: Annotated[str, Query(description="The end of that span")] = "",
) -> Response:
    """A file's incidents and changes, as `entrowatch detect --format json` gives them.

    The body is the file itself, of any content type: CSV, TSV, JSON, JSON Lines, xlsx or Parquet.
    Nothing is stored.
    """
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise InvalidField("send the file itself, not a form: curl --data-binary @FILE", "body")
    given = {key: value for key, value in (("window", window), ("method", method)) if value}
    rules = rules.with_detector(**given).with_kind(kind)
    extras = _Extras(max_points, plot, charts, _span(compare_from, compare_to))
    async with Body(request) as data, _FILES:
        batch = await read_upload(request, data)
        return await offload(True, _reply, batch, rules, extras)


def _span(start: str, end: str) -> tuple[int, int] | None:
    if not start and not end:
        return None
    span = _time(start, "compare_from"), _time(end, "compare_to")
    if span[1] < span[0]:
        raise InvalidField("must not be before `compare_from`", "compare_to")
    return span


def _time(text: str, field: str) -> int:
    if not text:
        raise InvalidField("a comparison needs both ends of its span", field)
    try:
        return parse_time(text)
    except ValueError as error:
        raise InvalidField(str(error), field) from None


def _reply(batch: Batch, rules: Rules, extras: _Extras) -> Response:
    analysis = analyze(batch, rules)
    report = analysis.report()
    results = {result.series: result for result in analysis.series}
    if extras.max_points:
        chosen = _choose(results, extras.plot)
        report["plot"] = chosen and plot_of(chosen, extras.max_points)
    sheet = Sheet(results, rules.membership)
    if extras.compared:
        report["comparison"] = _comparison(analysis, sheet, extras.compared, extras.charts)
    elif extras.charts:
        report["charts"] = sheet.incident_charts(analysis.incidents, extras.charts)
    return Json(report)


def _comparison(
    analysis: Analysis, sheet: Sheet, span: tuple[int, int], charts: int | None
) -> dict[str, Any]:
    comparison = analysis.compare(*span, _COMPARED_SERIES)
    if charts:
        entries = comparison["series"]
        comparison["charts"] = sheet.charts(entries, charts, *span) if entries else None
    return comparison


def _choose(results: dict[str, SeriesResult], name: str | None) -> SeriesResult | None:
    if not name:
        return max(results.values(), key=lambda result: result.importance, default=None)
    if name not in results:
        raise InvalidField(f"the file has no series {name[:200]}", "plot")
    return results[name]
