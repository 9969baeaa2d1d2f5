"""The part of Prometheus's HTTP API that Grafana's built-in data source uses."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Annotated, Any

from fastapi import APIRouter, Request, Response

from entrowatch import __version__
from entrowatch.api.parts import handed
from entrowatch.api.prometheus.parameters import Parameters, label_in_path
from entrowatch.api.replies import RETRY_AFTER, Json
from entrowatch.formats.errors import InputError
from entrowatch.query.promql import discovery
from entrowatch.query.promql.errors import BadQuery, CannotExecute
from entrowatch.query.promql.evaluate import Answer, evaluate
from entrowatch.query.promql.labels import HELP
from entrowatch.query.queryable import Queryable
from entrowatch.store.errors import Unavailable

# Prometheus documents these routes, and their errors have its shape rather than ours.
router = APIRouter(prefix="/prometheus/api/v1", include_in_schema=False)

Endpoint = Callable[[Queryable, Parameters], Awaitable[Answer]]

# Grafana chooses its requests by this: 3.0 brought quoted label names and left-open ranges.
_BEHAVES_LIKE = "3.0.0"
_SERVED: list[str] = []


def _route(path: str) -> Callable[[Endpoint], Endpoint]:
    """Serve by GET and form POST, within the time limit and inside Prometheus's envelope."""

    def register(endpoint: Endpoint) -> Endpoint:
        async def serve(
            request: Request, data: Annotated[Queryable, handed(Queryable)]
        ) -> Response:
            try:
                given = await Parameters.of(request)
                async with asyncio.timeout(given.seconds_allowed()):
                    result, warnings = await endpoint(data, given)
            except BadQuery as error:
                return _error(400, "bad_data", str(error))
            except (CannotExecute, InputError) as error:
                return _error(422, "execution", str(error))
            except Unavailable as error:
                return _error(503, "unavailable", str(error))
            except TimeoutError:
                return _error(503, "timeout", "query timed out; add a label filter")
            remarks = {"warnings": warnings} if warnings else {}
            return Json({"status": "success", "data": result} | remarks)

        router.add_api_route(path, serve, methods=["GET", "POST"], name=endpoint.__name__)
        _SERVED.append(path)
        return endpoint

    return register


@_route("/query_range")
async def range_query(data: Queryable, given: Parameters) -> Answer:
    return await evaluate(data, given.query(), given.steps())


@_route("/query")
async def instant_query(data: Queryable, given: Parameters) -> Answer:
    return await evaluate(data, given.query(), given.instant())


@_route("/labels")
async def label_names(data: Queryable, given: Parameters) -> Answer:
    selections = given.selections() or [discovery.EVERYTHING]
    return _limited(await discovery.label_names(data, selections), given.limit())


@_route("/label/{name}/values")
async def label_values(data: Queryable, given: Parameters) -> Answer:
    selections = given.selections() or [discovery.EVERYTHING]
    label = label_in_path(given.text("name"))
    values = await discovery.label_values(data, selections, label)
    return _limited(values, given.limit())


@_route("/series")
async def series(data: Queryable, given: Parameters) -> Answer:
    selections, limit = given.selections(), given.limit()
    if not selections:
        raise BadQuery("no match[] parameter provided")
    return _limited(await discovery.label_sets(data, selections, limit), limit)


@_route("/metadata")
async def metadata(_: Queryable, given: Parameters) -> Answer:
    metrics = [metric for metric in HELP if given.text("metric") in ("", metric)]
    shown = metrics[: given.limit() or None]
    return Answer({m: [{"type": "gauge", "help": HELP[m], "unit": ""}] for m in shown})


@_route("/status/buildinfo")
async def build_info(_: Queryable, __: Parameters) -> Answer:
    # No `features`: Grafana would take us for Mimir.
    return Answer({"application": "Entrowatch", "version": _BEHAVES_LIKE, "revision": __version__})


@_route("/rules")
async def rules(_: Queryable, __: Parameters) -> Answer:
    return Answer({"groups": []})


@_route("/query_exemplars")
async def exemplars(_: Queryable, __: Parameters) -> Answer:
    return Answer([])


@router.api_route("/{rest:path}", methods=["GET", "POST"])
async def not_served() -> Response:
    served = ", ".join(_SERVED)
    return _error(404, "not_found", f"of Prometheus's API, Entrowatch serves only {served}")


def _limited(items: list[Any], limit: int) -> Answer:
    if 0 < limit < len(items):
        return Answer(items[:limit], ["results truncated due to limit"])
    return Answer(items)


def _error(status: int, kind: str, message: str) -> Response:
    body = {"status": "error", "errorType": kind, "error": message}
    return Json(body, status, RETRY_AFTER if status == 503 else None)
