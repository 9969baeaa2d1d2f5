"""The shapes of incidents, comparisons, markers and mutes."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, StrictFloat, StrictInt

from entrowatch.api.models import Model

_NAME = 'latency{service="checkout",zone="eu-0"}'
_SUMMARY = f"{_NAME} rose from 61 to 146 (+139%)"
_TIME = "2025-01-01T12:00:00Z"
_ID = "5c1f0b7e9a3d42c8e6b1f074"
_DEPLOY = "deploy checkout 2.4.1"
_SELECTOR = '{host="db-3"}'


def _not_blank(text: str) -> str:
    if not text.strip():
        raise ValueError("must not be blank")
    return text


_Text = Annotated[str, Field(max_length=500)]
_Label = Annotated[str, Field(max_length=200)]
_Moment = StrictInt | StrictFloat | str


class Difference(Model):
    series: str = Field(examples=[_NAME])
    importance: float = Field(examples=[3.1])
    kind: str = Field(examples=["level_up"])
    against: Literal["itself", "family"] = Field("itself", description="What `before` is of")
    family: str | None = Field(None, description="A selector; null if the series has none")
    before: float = Field(examples=[61])
    after: float = Field(examples=[146])
    summary: str = Field(examples=[_SUMMARY])


class Member(Difference):
    change_time: str = Field(examples=[_TIME])


class NamedMarker(Model):
    id: str = Field(examples=[_ID])
    time: str = Field(examples=["2025-01-01T11:59:20Z"])
    text: str = Field(examples=[_DEPLOY])


class Cause(Model):
    """What has happened to the workload of an incident's first series."""

    kind: Literal["replaced", "added", "stopped", "monitoring_stopped"]
    time: str = Field(examples=[_TIME])
    text: str = Field(examples=["its 4 pods were replaced with 2.4.1"])
    workload: str | None = Field(examples=["checkout"])
    version: str | None = Field(examples=["2.4.1"])


class Incident(Model):
    """Changes that belong together and are worth a person's attention. Times are the data's."""

    type: Literal["incident"]
    id: str = Field(examples=[_ID])
    cursor: str | None = Field(None, description="Opaque; give it as `after` to go on from here")
    status: Literal["open", "closed"]
    start_time: str = Field(examples=[_TIME])
    detected_time: str = Field(description="When it became worth attention", examples=[_TIME])
    updated_time: str = Field(description="When it last opened, grew or closed", examples=[_TIME])
    end_time: str | None = Field(description="When its series had returned or settled")
    learning: bool = Field(description="The fleet had too little history to tell what is rare")
    importance: float = Field(examples=[7.2])
    labels: dict[str, str] = Field(description="What its series share", examples=[{"zone": "eu-0"}])
    series_count: int = Field(examples=[60])
    summary: str = Field(examples=[f"60 series changed in zone eu-0, 40 s after {_DEPLOY}: …"])
    series: list[Member] = Field(description="The likeliest cause first; it may be cut short")
    markers: list[NamedMarker]
    cause: Cause | None = None
    muted: Literal[True] | None = Field(None, description="Only if it is open, and all is muted")
    update: str | None = Field(None, description="Only in messages: opened, grew or closed")


class IncidentPage(Model):
    incidents: list[Incident]
    next: str | None = Field(
        description="The last incident's cursor; null if the page is empty and there is no gap"
    )
    more: bool = Field(description="Whether further incidents are waiting now")
    gap: bool = Field(description="Whether incidents that followed `after` may have expired")
    position: str = Field(description="Give it as `after` to the websocket to miss nothing")


class Fleet(Model):
    learning: bool = Field(description="The fleet has too little history to tell what is rare")
    learning_until: str | None = Field(description="null before any series has 30 points")
    arriving: bool = Field(description="False once no point has come for longer than is usual")
    last_arrival: str | None = Field(description="By the service's clock", examples=[_TIME])


class Comparison(Model):
    start: str = Field(alias="from", examples=[_TIME])
    to: str = Field(examples=["2025-01-01T12:10:00Z"])
    baseline_from: str = Field(description="Where the time before begins", examples=[_TIME])
    compared: int = Field(description="Series with points in the span and before it")
    series: list[Difference] = Field(description="Those that moved, the most important first")


class NewMarker(Model):
    text: Annotated[_Text, AfterValidator(_not_blank)] = Field(examples=[_DEPLOY])
    time: _Moment | None = Field(None, description="RFC 3339 or Unix time; by default, now")
    labels: dict[_Label, _Label] | None = Field(
        None, max_length=16, examples=[{"service": "checkout"}]
    )


class Marker(NamedMarker):
    labels: dict[str, str] = Field(examples=[{"service": "checkout"}])


class MarkerList(Model):
    markers: list[Marker]


class NewMute(Model):
    match: str = Field(description="A Prometheus selector", examples=[_SELECTOR])
    until: _Moment | None = Field(None, description="RFC 3339 or Unix time")
    duration: _Moment | None = Field(
        None, alias="for", description="Instead of `until`, counted from now", examples=["2h"]
    )
    comment: _Text | None = Field(None, examples=["replacing a disk"])


class Mute(Model):
    id: str = Field(examples=[_ID])
    match: str = Field(examples=[_SELECTOR])
    until: str = Field(examples=["2025-01-01T14:00:00Z"])
    comment: str = Field(examples=["replacing a disk"])
    created: str = Field(examples=[_TIME])


class MuteList(Model):
    mutes: list[Mute]
