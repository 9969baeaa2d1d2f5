"""The shapes of requests and replies, for the OpenAPI document.

Routes write their JSON directly, for speed; the tests hold their replies to these models.
"""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Timestamp = str | float | None
_NAME = 'cpu{host="a"}'
_TIME = "2025-01-01T12:00:00Z"


class Model(BaseModel):
    model_config = ConfigDict(extra="forbid")


class OnePoint(Model):
    series: str = Field(min_length=1, examples=["cpu"])
    value: float | None = Field(description="null is a gap")
    timestamp: Timestamp = Field(None, description="RFC 3339 or Unix time; by default, now")
    labels: dict[str, str] | None = None


class ManyPoints(Model):
    series: str = Field(min_length=1, examples=["cpu"])
    values: list[float | None]
    timestamps: list[Timestamp] | None = Field(None, description="One for each value")
    labels: dict[str, str] | None = None


class Problem(Model):
    error: str = Field(examples=["invalid"])
    field: str | None = Field(examples=["values[2]"])
    message: str = Field(examples=["values[2]: must be a number or null, not a string"])


class Regime(Model):
    median: float = Field(examples=[6.1])
    spread: float = Field(examples=[0.3])
    entropy: float | None = Field(examples=[0.83])


class Event(BaseModel):
    """A change or a spike. A silence has only the fields that are required here."""

    type: Literal["change", "spike", "silence"]
    id: str = Field(examples=["5c1f0b7e9a3d42c8e6b1f074"])
    cursor: str | None = Field(None, description="Opaque; give it as `after` to go on from here")
    series: str = Field(examples=[_NAME])
    kind: str | None = Field(None, examples=["level_up"])
    change_time: str = Field(description="The first point of the new regime", examples=[_TIME])
    detected_time: str = Field(examples=["2025-01-01T12:03:00Z"])
    change_index: int | None = Field(None, examples=[3080])
    detected_index: int | None = Field(None, examples=[3083])
    score: float | None = Field(None, description="1 at the alarm threshold", examples=[2.4])
    importance: float | None = Field(
        None, description="How much it matters, comparable between series", examples=[3.1]
    )
    learning: bool | None = Field(None, description="Whether the series had too little history")
    before: Regime | None = None
    after: Regime | None = None
    summary: str = Field(examples=[f"{_NAME} rose from 6.1 to 14.6 (+139%)"])


class Rejection(Model):
    series: str | None = Field(examples=[_NAME])
    reason: str = Field(examples=["out_of_order"])
    message: str = Field(examples=[f"the point at {_TIME} is older than the series' last point"])
    points: int = Field(examples=[1])


class Receipt(Model):
    accepted: int = Field(examples=[3])
    duplicates: int = Field(description="Stored before, so without effect")
    missing: int = Field(description="null, NaN or infinite")
    rejected: int
    dropped: int = Field(0, description="By a rule; left out when there are none")
    errors: list[Rejection] = Field(description="One for each series and reason, at most 100")
    changes: list[Event]


class Status(Model):
    series: str = Field(examples=[_NAME])
    entropy: float | None = Field(description="null until the window is full", examples=[0.83])
    window: int = Field(examples=[100])
    bins: int = Field(examples=[5])
    counts: list[int] = Field(examples=[[6, 23, 41, 25, 5]])
    edges: list[float] = Field(examples=[[5.2, 5.6, 6.0, 6.4, 6.8, 7.2]])
    points: int = Field(description="Accepted so far", examples=[3080])
    time: str = Field(examples=[_TIME])
    value: float | None = Field(description="The last value; a counter's rate", examples=[6.1])
    score: float = Field(examples=[0.2])
    status: Literal["warming_up", "ready"]
    filled: int = Field(description="Points in the window", examples=[100])
    message: str = Field(examples=["ready"])


class ListedSeries(Status):
    metric: str = Field(examples=["cpu"])
    labels: dict[str, str] = Field(examples=[{"host": "a"}])
    family: str | None = Field(description="A selector; null if it has none", examples=["cpu"])
    settings: dict[str, Any] = Field(description="The settings in force")
    last_change: Event | None


class DamagedSeries(Model):
    series: str
    metric: str
    labels: dict[str, str]
    family: str | None
    status: Literal["damaged"]
    message: str


class SeriesPage(Model):
    series: list[ListedSeries | DamagedSeries]
    next: str | None = Field(description="null on the last page")
    total: int


class Point(Model):
    time: str = Field(examples=[_TIME])
    value: float = Field(examples=[6.1])
    entropy: float | None = Field(examples=[0.83])
    score: float = Field(examples=[0.2])


class HistoryPoint(Point):
    expected: float | None = Field(None, description="With `expected=true`, as is `band`")
    band: float | None = Field(None, description="One ordinary deviation from what was expected")


class History(Model):
    series: str = Field(examples=[_NAME])
    points: list[HistoryPoint]
    total: int = Field(description="Points in the span, before thinning to `max_points`")


class ChangePage(Model):
    changes: list[Event]
    next: str | None = Field(
        description="The last event's cursor; null if the page is empty and there is no gap"
    )
    more: bool = Field(description="Whether further events are waiting now")
    gap: bool = Field(description="Whether events that followed `after` have expired")


class EntropyResponse(Model):
    """How the normalized entropy responded to a change."""

    start_index: int
    start_time: str
    duration: int = Field(description="In points; so far, unless it has ended", examples=[98])
    ended: bool
    extremum: float = Field(examples=[0.03])
    extremum_index: int
    extremum_time: str


class EventDetail(Event):
    points: list[Point] = Field(description="From a window before the change to a window after")
    response: EntropyResponse | None


class Deleted(Model):
    deleted: str = Field(examples=[_NAME])


_MEANINGS = {
    400: "The body cannot be read",
    404: "There is no such thing",
    409: "The series' stored record is damaged",
    413: "The request is beyond a limit",
    415: "The content encoding is not supported",
    422: "A field is missing or wrong",
    429: "Too many requests of this kind are waiting; try again after `Retry-After`",
    503: "Redis is away or the service is overloaded; try again after `Retry-After`",
}


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """OpenAPI entries for these errors, and for the two that any route can give."""
    return {s: {"model": Problem, "description": _MEANINGS[s]} for s in (*statuses, 422, 503)}
