"""The parameters of Prometheus's HTTP API, from the URL or a form, read as Prometheus does."""

import re
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar
from urllib.parse import parse_qs

import promql_parser
from starlette.requests import Request

from entrowatch.query.promql.errors import BadQuery
from entrowatch.query.promql.plan import Plan, parse_match, parse_query
from entrowatch.query.promql.samples import Steps
from entrowatch.query.promql.selection import Selection
from entrowatch.times import MILLISECOND, parse_time

T = TypeVar("T")

MAX_STEPS = 11_000
MAX_SECONDS = 30

_MAX_FORM_BYTES = 256 * 1024
_MAX_FIELDS = 100
# Whatever lies within this many seconds can be added up in int64 milliseconds.
_FARTHEST = 1e14
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_ESCAPE_IN_NAME = re.compile(r"_([0-9a-fA-F]{1,6})?_")


class Parameters:
    """Each method raises `BadQuery`, naming the parameter."""

    def __init__(self, given: dict[str, list[str]]) -> None:
        self._given = given

    @classmethod
    async def of(cls, request: Request) -> "Parameters":
        form = b""
        if request.method == "POST":
            async for part in request.stream():
                form += part
                if len(form) > _MAX_FORM_BYTES:
                    raise BadQuery(f"a form may have {_MAX_FORM_BYTES:,} bytes")
        both = b"&".join((form, request.scope["query_string"])).decode(errors="replace")
        try:
            given = parse_qs(both, max_num_fields=_MAX_FIELDS)
        except ValueError:
            raise BadQuery(f"a request may have {_MAX_FIELDS} parameters") from None
        return cls(given | {name: [text] for name, text in request.path_params.items()})

    def text(self, name: str) -> str:
        return self._given.get(name, [""])[0]

    def query(self) -> Plan | float:
        return _read("query", self.text("query"), parse_query)

    def instant(self) -> Steps:
        return Steps.at(self._value("time", _time, time.time_ns() // MILLISECOND))

    def steps(self) -> Steps:
        start, end = self._value("start", _time), self._value("end", _time)
        if end < start:
            raise _invalid("end", "end timestamp must not be before start time")
        size = self._value("step", _duration)
        if size <= 0:
            raise _invalid("step", "a step must be at least one millisecond")
        if (end - start) // size > MAX_STEPS:
            raise BadQuery(
                f"exceeded maximum resolution of {MAX_STEPS:,} points per series; widen the step"
            )
        return Steps.over(start, end, size)

    def seconds_allowed(self) -> float:
        return min(self._value("timeout", _duration, MAX_SECONDS * 1000) / 1000, MAX_SECONDS)

    def selections(self) -> list[Selection]:
        # Checked and then ignored, so that backfilled series can be chosen from any time range.
        self._value("start", _time, 0)
        self._value("end", _time, 0)
        return [_read("match[]", text, parse_match) for text in self._given.get("match[]", ())]

    def limit(self) -> int:
        """Zero is no limit."""
        return self._value("limit", _count, 0)

    def _value(self, name: str, read: Callable[[str], int], default: int | None = None) -> int:
        text = self.text(name)
        return _read(name, text, read) if text or default is None else default


def label_in_path(text: str) -> str:
    """Undo the escaping that Grafana gives a name like `service.name`: `U__service_2e_name`."""
    if text.startswith("U__"):
        with suppress(ValueError):
            return _ESCAPE_IN_NAME.sub(lambda found: chr(int(found[1] or "5f", 16)), text[3:])
    return text


def _read(name: str, text: str, read: Callable[[str], T]) -> T:
    try:
        return read(text)
    except ValueError as error:
        raise _invalid(name, str(error)) from None


def _invalid(name: str, cause: str) -> BadQuery:
    return BadQuery(f'invalid parameter "{name}": {cause}')


def _milliseconds(text: str) -> int | None:
    """Unlike on our own routes, a number is always of seconds."""
    if len(text) > 60 or not _NUMBER.fullmatch(text):
        return None
    if abs(float(text)) > _FARTHEST:
        raise ValueError(f"{text} seconds are out of range")
    return round(float(text) * 1000)


def _time(text: str) -> int:
    number = _milliseconds(text)
    return parse_time(text) // MILLISECOND if number is None else number


def _duration(text: str) -> int:
    if (number := _milliseconds(text)) is not None:
        return number
    if re.fullmatch(r"(\d{1,6}(ms|[smhdwy])){1,7}", text, re.ASCII):
        with suppress(ValueError, OverflowError):
            return round(promql_parser.parse_duration(text).total_seconds() * 1000)
    raise ValueError(f"{text[:60]!r} is neither seconds nor a duration such as 5m")


def _count(text: str) -> int:
    if not re.fullmatch(r"\d{1,18}", text, re.ASCII):
        raise ValueError(f"{text[:60]!r} is not a whole number from 0 up")
    return int(text)
