"""The shape of a file's report, for the OpenAPI document."""

from typing import Literal

from pydantic import BaseModel, Field

from entrowatch.api import models
from entrowatch.api.family import Relatives
from entrowatch.api.incident_models import Comparison, Incident, Member


class FileEvent(models.Event):
    """Its times are null if the file has no timestamps."""

    change_time: str | None  # type: ignore[assignment]
    detected_time: str | None  # type: ignore[assignment]


class FileMember(Member):
    change_time: str | None  # type: ignore[assignment]
    change_index: int | None = None


class FileIncident(Incident):
    """If its series have no timestamps, its times are null and it has indexes instead."""

    start_time: str | None  # type: ignore[assignment]
    detected_time: str | None  # type: ignore[assignment]
    updated_time: str | None  # type: ignore[assignment]
    start_index: int | None = None
    detected_index: int | None = None
    end_index: int | None = None
    series: list[FileMember]  # type: ignore[assignment]


class FileSeries(BaseModel):
    series: str = Field(examples=["value"])
    kind: Literal["counter", "gauge"]
    kind_from: Literal["rule", "sender", "name", "values", "default"]
    points: int = Field(description="Accepted")
    duplicates: int
    missing: int
    rejected: int
    window: int = Field(examples=[100])
    bins: int = Field(examples=[5])
    entropy: float | None = Field(description="Of the last window")
    changes: int
    judged: bool = Field(description="False if it is too short to have shown a change")


class FileReading(BaseModel):
    """The headings of the columns that were taken for each role."""

    time: list[str] = Field(description="Empty if the rows were read in their order")
    values: list[str] = Field(description="Empty if the rows were counted")
    series: list[str]
    labels: list[str]
    every: str | None
    aggregate: str | None
    summary: str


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


class ChartPoint(BaseModel):
    index: int
    time: str | None
    value: float
    expected: float | None
    band: float | None = Field(description="One ordinary deviation")


class Chart(BaseModel):
    series: str = Field(examples=["value"])
    points: list[ChartPoint]
    family: Relatives | None = Field(None, description="If it was judged against its family")


class Charts(BaseModel):
    """Small charts of ranked series over one span. Its indexes are those of the first series."""

    from_time: str | None
    to_time: str | None
    from_index: int
    to_index: int
    series: list[Chart]


class FileComparison(Comparison):
    charts: Charts | None = Field(None, description="With `charts`; null if nothing moved")


class FileReport(models.Receipt):
    series: list[FileSeries]
    incidents: list[FileIncident]
    changes: list[FileEvent]  # type: ignore[assignment]
    spikes: list[FileEvent]
    reading: FileReading
    too_short: int = Field(description="Series that are too short to have shown a change")
    unjudged: str | None = Field(description="Why most of the file could not be judged, if so")
    plot: Plot | None = Field(None, description="With `max_points`; null if there is no series")
    charts: dict[str, Charts] | None = Field(None, description="With `charts`; by incident's id")
    comparison: FileComparison | None = Field(None, description="With `compare_from`")
