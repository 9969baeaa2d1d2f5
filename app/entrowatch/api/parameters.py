"""Query parameters that several routes share, and how each is read."""

import re
from typing import Annotated, Any

from fastapi import Query

from entrowatch.config.selectors import Selector, parse_selector
from entrowatch.formats.errors import InvalidField
from entrowatch.formats.names import canonical_name
from entrowatch.store.events import START, Position
from entrowatch.times import EARLIEST, LATEST, parse_time

_SERIES: dict[str, Any] = {
    "description": "A series' name in Prometheus notation",
    "examples": ['cpu{host="a"}'],
}
_TIME = "RFC 3339, or a Unix time in s, ms, µs or ns. Included."
_CURSOR = re.compile(r"\d{1,15}-\d{1,18}", re.ASCII)
# A `+` that was not percent-encoded arrives as a space.
_LOST_PLUS = re.compile(r"(?<=:\d\d) (?=\d\d:?\d\d$)|(?<=\.\d{3}) (?=\d\d:?\d\d$)", re.ASCII)

Series = Annotated[str, Query(**_SERIES)]
OptionalSeries = Annotated[str | None, Query(**_SERIES)]
Match = Annotated[
    str | None, Query(description="A Prometheus selector", examples=['cpu{host=~"web-.*"}'])
]
From = Annotated[
    str | None, Query(alias="from", description=_TIME, examples=["2025-01-01T00:00:00Z"])
]
RequiredFrom = Annotated[
    str, Query(alias="from", description=_TIME, examples=["2025-01-01T00:00:00Z"])
]
To = Annotated[str | None, Query(description=_TIME, examples=["1900000000"])]
After = Annotated[str | None, Query(description="The `next` of the page before")]
Limit = Annotated[int, Query(ge=1, le=10_000)]


def read_series(text: str | None) -> str:
    try:
        return canonical_name(text or "")
    except InvalidField as error:
        raise InvalidField(error.cause, "series") from None


def read_selector(text: str | None) -> Selector:
    return parse_selector(text) if text else Selector()


def read_span(start: str | None, end: str | None) -> tuple[int, int]:
    span = _time(start, "from", EARLIEST), _time(end, "to", LATEST)
    if span[0] > span[1]:
        raise InvalidField("is later than `to`", "from")
    return span


def read_cursor(text: str | None) -> Position | None:
    if not text:
        return None
    if text != "0" and not _CURSOR.fullmatch(text):
        raise InvalidField("give an event's cursor, or 0 for the beginning", "after")
    return START if text == "0" else Position.parse(text)


def _time(text: str | None, field: str, default: int) -> int:
    try:
        return parse_time(_LOST_PLUS.sub("+", text)) if text else default
    except ValueError as error:
        raise InvalidField(str(error), field) from None
