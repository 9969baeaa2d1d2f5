"""The ASGI application of one worker."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI

from entrowatch import __version__
from entrowatch.api import (
    alerts,
    changes,
    demo,
    entropy_metrics,
    family,
    health,
    incidents,
    notes,
    page,
    points,
    senders,
    series,
    sources,
    subscriptions,
    uploads,
)
from entrowatch.api.access.guard import guard
from entrowatch.api.access.permissions import Permissions
from entrowatch.api.budget import Budget, ReadersBudget
from entrowatch.api.fast_route import FastRoute
from entrowatch.api.parts import offer
from entrowatch.api.prometheus import routes as prometheus
from entrowatch.api.replies import handle_errors
from entrowatch.config.settings import Config
from entrowatch.formats.points import warm_up as warm_up_points
from entrowatch.service.reloads import following
from entrowatch.service.worker import Service

_DESCRIPTION = """\
Send metric points; learn when a series has lastingly changed, and which changes make an incident.

Four websockets, which OpenAPI cannot describe, go with these routes:

- `/v1/ws/incidents?match=&after=` tells when an incident opens, grows markedly or closes.
- `/v1/ws/changes?series=&match=&after=` sends each event, and resumes after a cursor.
- `/v1/ws/entropy?series=` sends the reply of `/v1/entropy` as it moves.
- `/v1/ws/points` takes bodies of `POST /v1/points` and answers each.
"""

# Routes are tried in order, so the busiest come first.
_ROUTERS = (
    points.router,
    senders.router,
    health.router,
    prometheus.router,
    entropy_metrics.router,
    series.router,
    family.router,
    incidents.router,
    changes.router,
    notes.router,
    subscriptions.router,
    alerts.router,
    sources.router,
    uploads.router,
    demo.router,
    page.router,
)
WARM_UPS = (warm_up_points, senders.warm_up)
"""What compiles the kernels that routes use beyond those of the service."""


def create_app(config: Config) -> FastAPI:
    """A server that reloads settings puts its `Reloads` in `state.reloads` before the start."""
    permissions = Permissions(config)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        service = Service(config)
        limits = config.limits, Budget(config.max_pending), ReadersBudget(config.max_pending)

        async def apply(new: Config) -> None:
            permissions.update(new)
            try:
                await service.reload(new)
            finally:
                offer(app, [*service.parts, *limits])

        offer(app, [*service.parts, *limits])
        async with service.running(WARM_UPS), following(app.state.reloads, apply):
            yield

    app = FastAPI(
        title="Entrowatch",
        version=__version__,
        description=_DESCRIPTION,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
    )
    app.state.reloads = ()
    handle_errors(app)
    app.add_middleware(FastRoute, "/v1/points", points.post_points)
    guard(app, permissions)  # Added last, so it comes first.
    for router in _ROUTERS:
        app.include_router(router)
    return app
