"""Events and counts of points, as the commands print them."""

import csv
import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal

import typer

from entrowatch.cli.terminal import counted, note, printable

Message = Mapping[str, Any]
Format = Annotated[
    Literal["table", "json", "csv"], typer.Option("--format", help="How to print the results.")
]

_CSV_COLUMNS = (
    *("type", "id", "series", "kind", "change_time", "detected_time", "change_index"),
    *("detected_index", "score", "before_median", "before_spread", "before_entropy"),
    *("after_median", "after_spread", "after_entropy", "summary"),
)
_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_ROW = "{:20}  {:>9}  {}  {:>6}  {}"
_KIND_WIDTH = len("spread_down")
_COLOURS = {"level_up": "red", "level_down": "blue", "spike": "yellow", "silence": "yellow"}
_MOST_REASONS_SHOWN = 10


def print_heading(output_format: str) -> None:
    if output_format == "csv":
        _print_csv_row(_CSV_COLUMNS)
    elif output_format == "table":
        heading = _ROW.format("CHANGE TIME", "INDEX", "KIND".ljust(_KIND_WIDTH), "SCORE", "SUMMARY")
        typer.secho(heading, bold=True)


def print_event(event: Message, output_format: str) -> None:
    """One line for one event. Silences lack most fields of a change."""
    if output_format == "json":
        typer.echo(json.dumps(event))
    elif output_format == "csv":
        cells = dict(event)
        for side in ("before", "after"):
            cells |= {f"{side}_{key}": value for key, value in (event.get(side) or {}).items()}
        _print_csv_row(cells.get(column) for column in _CSV_COLUMNS)
    else:
        typer.echo(_table_row(event))


def print_report(report: Message, output_format: str) -> None:
    """All the events of a finished piece of work."""
    if output_format == "json":
        typer.echo(json.dumps(report, indent=2))
        return
    events = [*report["changes"], *report.get("spikes", ())]
    if events or output_format == "csv":
        print_heading(output_format)
    for event in sorted(events, key=lambda event: (event["series"], event["change_index"])):
        print_event(event, output_format)


def note_outcome(report: Message, series: int) -> None:
    """Say on stderr what was found, and what became of every point."""
    found = counted(len(report["changes"]), "change")
    if report.get("spikes"):
        found += f" and {counted(len(report['spikes']), 'spike')}"
    note(f"{found} in {counted(report['accepted'], 'point')} of {counted(series, 'series')}.")
    left_out = [
        f"{report[outcome]:,} {words}"
        for outcome, words in (
            ("duplicates", "duplicate" if report["duplicates"] == 1 else "duplicates"),
            ("missing", "missing"),
            ("rejected", "rejected"),
            ("dropped", "dropped by a rule"),
        )
        if report.get(outcome)
    ]
    if left_out:
        note(f"Left out: {', '.join(left_out)}.")
    _note_reasons([error for error in report["errors"] if error["points"]])
    for remark in (error for error in report["errors"] if not error["points"]):
        note(f"Note: {remark['message']}")


def _note_reasons(errors: Sequence[Message]) -> None:
    for error in errors[:_MOST_REASONS_SHOWN]:
        series = f" of {error['series']}" if error.get("series") else ""
        points = counted(error["points"], "point")
        note(f"  {error['reason']}, {points}{series}: {error['message']}")
    if len(errors) > _MOST_REASONS_SHOWN:
        note(f"  and {len(errors) - _MOST_REASONS_SHOWN:,} more, which --format json lists")


def _table_row(event: Message) -> str:
    kind = printable(event["kind"] if event["type"] == "change" else event["type"])
    time = event.get("change_time") or event.get("detected_time")
    index, score = event.get("change_index"), event.get("score")
    return _ROW.format(
        printable(f"{time[:19]}Z") if time else "-",
        "-" if index is None else f"{index:d}",
        typer.style(kind.ljust(_KIND_WIDTH), fg=_COLOURS.get(kind, "magenta")),
        "-" if score is None else f"{score:.1f}",
        printable(event.get("summary") or event["series"]),
    )


def _print_csv_row(cells: Iterable[Any]) -> None:
    csv.writer(sys.stdout, lineterminator="\n").writerow(map(_inert, cells))
    sys.stdout.flush()


def _inert(cell: Any) -> Any:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if not isinstance(cell, str):
        return cell
    return "'" * cell.lstrip().startswith(_FORMULA_STARTS) + printable(cell)
