"""How a route gets the parts of the service that it needs, and no others."""

from collections.abc import Iterable
from typing import Any, TypeVar

from fastapi import Depends, FastAPI
from starlette.requests import HTTPConnection

Part = TypeVar("Part")


def offer(app: FastAPI, parts: Iterable[object]) -> None:
    """Make these known to the routes, each by its class."""
    app.state.parts = {type(one): one for one in parts}


def handed(kind: type) -> Any:
    """Marks a route's parameter as a part: `feed: Annotated[Feed, handed(Feed)]`."""

    async def find(connection: HTTPConnection) -> object:
        return part(connection, kind)

    return Depends(find)


def part(connection: HTTPConnection, kind: type[Part]) -> Part:
    """For the routes that take points, where FastAPI's injection costs more than a point."""
    found: Part = connection.app.state.parts[kind]
    return found
