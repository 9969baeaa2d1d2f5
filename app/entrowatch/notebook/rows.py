"""Results of one kind: a sequence that also turns into a table."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, fields
from datetime import tzinfo
from typing import Any, Generic, TypeVar, overload

import pyarrow as pa

from entrowatch.detection.events import Event
from entrowatch.formats.names import split_name
from entrowatch.notebook.display import MOST_ROWS, Listing, Shown, moment, quantity
from entrowatch.notebook.output import TIME, Columns, Output, Record

Item = TypeVar("Item")
TEXT, NUMBER, WHOLE, FLAG = pa.string(), pa.float64(), pa.int64(), pa.bool_()
_SERIES_HEADINGS = ("kind", "points", "changes", "series")


@dataclass(frozen=True)
class Form(Generic[Item]):
    """How items of one kind become the rows of a table and of a display."""

    one: str
    many: str
    columns: Columns
    record: Callable[[Item], Record]
    headings: Sequence[str]
    cells: Callable[[Item, tzinfo], Sequence[str]]


class Rows(Shown, Sequence[Item]):
    def __init__(self, items: Iterable[Item], form: Form[Item], output: Output) -> None:
        self._items = list(items)
        self._form = form
        self._output = output

    def to_table(self, library: str | None = None) -> Any:
        """A row for each item, in a table of the kind that was given.

        `library` asks for another: "pandas", "polars" or "pyarrow". A row that is about one series
        ends with its metric, and a column for each of its labels.
        """
        columns = dict(self._form.columns)
        records = [self._form.record(item) for item in self._items]
        if "series" in columns:
            names = [_name_columns(str(record["series"]), columns) for record in records]
            labels = sorted({key for name in names for key in name} - {"metric"})
            columns |= dict.fromkeys(["metric", *labels], TEXT)
            records = [{**record, **name} for record, name in zip(records, names, strict=True)]
        return self._output.of_records(records, columns, library)

    def __len__(self) -> int:
        return len(self._items)

    @overload
    def __getitem__(self, at: int) -> Item: ...
    @overload
    def __getitem__(self, at: slice) -> "Rows[Item]": ...
    def __getitem__(self, at: int | slice) -> "Item | Rows[Item]":
        if isinstance(at, slice):
            return Rows(self._items[at], self._form, self._output)
        return self._items[at]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rows | list) and self._items == list(other)

    def listing(self, caption: str | None = None) -> Listing:
        """The first items, as a display shows them."""
        form, shown = self._form, self._items[:MOST_ROWS]
        rows = [form.cells(item, self._output.clock.zone) for item in shown]
        caption = caption or quantity(len(self), form.one, form.many)
        return Listing(caption, form.headings, rows, len(self) - len(shown))

    def _listings(self) -> list[Listing]:
        return [self.listing()]


def _name_columns(series: str, taken: Columns) -> dict[str, str]:
    metric, labels = split_name(series)
    named = {"metric": metric}
    for key, value in labels.items():
        named[f"label_{key}" if key in taken or key == "metric" else key] = value
    return named


@dataclass(frozen=True)
class Move:
    """What one series did in an incident or a comparison.

    `before` and `after` are spreads if the kind is one of spread, and otherwise levels. The onset
    is known in an incident only: as `change_time`, or `change_index` if there are no timestamps.
    """

    series: str
    importance: float
    kind: str
    before: float
    after: float
    summary: str
    change_time: str | None = None
    change_index: int | None = None
    against: str = "itself"
    """Or "family", whose value `before` then is."""
    family: str | None = None

    @classmethod
    def of(cls, entry: dict[str, Any]) -> "Move":
        return cls(**{each.name: entry[each.name] for each in fields(cls) if each.name in entry})


def move_form(**onset: pa.DataType) -> Form[Move]:
    columns = {"series": TEXT, "importance": NUMBER, "kind": TEXT, **onset}
    columns |= {"before": NUMBER, "after": NUMBER, "summary": TEXT, "against": TEXT}
    return Form("series", "series", columns, asdict, ("importance", "summary"), _move_cells)


def _move_cells(move: Move, _: tzinfo) -> Sequence[str]:
    return f"{move.importance:.1f}", move.summary


def _event_record(event: Event) -> Record:
    record = event.to_dict()
    for side in ("before", "after"):
        record |= {f"{side}_{key}": value for key, value in record.pop(side).items()}
    return record


def event_form(noun: str) -> Form[Event]:
    columns = {"series": TEXT, "kind": TEXT, "change_time": TIME, "detected_time": TIME}
    columns |= {"importance": NUMBER, "summary": TEXT, "learning": FLAG, "score": NUMBER}
    for side in ("before", "after"):
        columns |= {f"{side}_{key}": NUMBER for key in ("median", "spread", "entropy")}
    columns |= {"change_index": WHOLE, "detected_index": WHOLE, "type": TEXT, "id": TEXT}
    headings = ("began", "importance", "summary")
    return Form(noun, f"{noun}s", columns, _event_record, headings, _event_cells)


def _event_cells(event: Event, zone: tzinfo) -> Sequence[str]:
    began = moment(event.change_time, event.change_index, zone)
    return began, f"{event.importance:.1f}", event.summary


def series_form() -> Form[Record]:
    counts = ("points", "duplicates", "missing", "rejected", "window", "bins")
    columns = {"series": TEXT, "kind": TEXT, "kind_from": TEXT, **dict.fromkeys(counts, WHOLE)}
    columns |= {"entropy": NUMBER, "changes": WHOLE, "judged": FLAG}
    return Form("series", "series", columns, dict, _SERIES_HEADINGS, _series_cells)


def _series_cells(row: Record, _: tzinfo) -> Sequence[str]:
    return [str(row[key]) for key in _SERIES_HEADINGS]
