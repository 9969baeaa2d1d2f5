"""Takes the busiest route past FastAPI's routing, which costs more than storing a point."""

from collections.abc import Awaitable, Callable

from fastapi import Request, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from entrowatch.api.replies import EXPECTED, reply_to


class FastRoute:
    """Calls a route's own function for each POST to its path. It must take only the request."""

    def __init__(
        self, app: ASGIApp, path: str, endpoint: Callable[[Request], Awaitable[Response]]
    ) -> None:
        self._app, self._path, self._endpoint = app, path, endpoint

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "POST" or scope["path"] != self._path:
            await self._app(scope, receive, send)
            return
        try:
            reply = await self._endpoint(Request(scope, receive))
        except EXPECTED as error:
            reply = reply_to(error)
        await reply(scope, receive, send)
