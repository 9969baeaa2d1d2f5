"""Events, incidents and counts of points, as the commands print them."""

import csv
import io
import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal

import typer

from entrowatch.cli.terminal import counted, note, printable
from entrowatch.query.folding import Fold, folded

Message = Mapping[str, Any]
Format = Annotated[
    Literal["table", "json", "csv"], typer.Option("--format", help="How to print the results.")
]

UNJUDGED_STATUS = 3
"""The exit status of a report on a file of which most could not be judged."""

_CSV_COLUMNS = (
    *("type", "id", "series", "kind", "change_time", "detected_time", "change_index"),
    *("detected_index", "score", "before_median", "before_spread", "before_entropy"),
    *("after_median", "after_spread", "after_entropy", "summary", "importance", "learning"),
)
_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_ROW = "{:20}  {:>9}  {}  {:>10}  {}"
_KIND_WIDTH = len("spread_down")
_COLOURS = {"level_up": "red", "level_down": "blue", "spike": "yellow", "silence": "yellow"}
_MOST_REASONS_SHOWN = 10
_DIFFERENCE_COLUMNS = ("series", "importance", "kind", "before", "after", "summary")


def print_heading(output_format: str) -> None:
    if output_format == "csv":
        print_csv_row(_CSV_COLUMNS)
    elif output_format == "table":
        kind = "KIND".ljust(_KIND_WIDTH)
        typer.secho(_ROW.format("CHANGE TIME", "INDEX", kind, "IMPORTANCE", "SUMMARY"), bold=True)


def print_event(event: Message, output_format: str) -> None:
    """One line for one event. Silences lack most fields of a change."""
    if output_format == "json":
        typer.echo(json.dumps(event))
    elif output_format == "csv":
        cells = dict(event)
        for side in ("before", "after"):
            cells |= {f"{side}_{key}": value for key, value in (event.get(side) or {}).items()}
        print_csv_row(cells.get(column) for column in _CSV_COLUMNS)
    else:
        typer.echo(_table_row(event))


def print_incident(incident: Message, in_full: bool = False) -> None:
    """When it was, its summary, and its first series folded by family, or else every series."""
    start, end = (_moment(incident, edge) for edge in ("start", "end"))
    span = f"{start} to {end}" if incident["status"] == "closed" else f"{start}, still open"
    heading = f"INCIDENT  {span}  importance {incident['importance']:.1f}  {incident['id']}"
    heading += "  (muted)" if incident.get("muted") else ""
    typer.secho(printable(heading), bold=True, fg="red" if incident["status"] == "open" else None)
    typer.echo(f"  {printable(incident['summary'])}")
    if incident["series_count"] > 1:
        entries, total = incident["series"], incident["series_count"]
        if in_full:
            shown = [Fold(1, entry["importance"], entry["summary"]) for entry in entries]
        else:
            shown = folded(entries, total)
        for fold in shown:
            typer.echo(f"  {fold.importance:>6.1f}  {printable(fold.summary)}")
        if rest := total - sum(fold.size for fold in shown):
            typer.echo(f"          and {rest:,} more")
    typer.echo()


def print_comparison(comparison: Message, output_format: str) -> None:
    entries = comparison["series"]
    if output_format == "json":
        typer.echo(json.dumps(comparison, indent=2))
    elif output_format == "csv":
        print_csv_row(_DIFFERENCE_COLUMNS)
        for entry in entries:
            print_csv_row(entry.get(column) for column in _DIFFERENCE_COLUMNS)
    elif entries:
        typer.secho("IMPORTANCE  SUMMARY", bold=True)
        for entry in entries:
            typer.echo(f"{entry['importance']:>10.1f}  {printable(entry['summary'])}")


def print_report(report: Message, output_format: str) -> None:
    """All the events of a finished piece of work; in a table of many series, incidents first."""
    if output_format == "json":
        typer.echo(json.dumps(report, indent=2))
        return
    if output_format == "table":
        for incident in _incidents_to_show(report):
            print_incident(incident)
    events = [*report["changes"], *report.get("spikes", ())]
    if events or output_format == "csv":
        print_heading(output_format)
    for event in sorted(events, key=lambda event: (event["series"], event["change_index"])):
        print_event(event, output_format)


def note_outcome(report: Message, series: int) -> None:
    """Say on stderr what was found, and what became of every point."""
    unjudged = report.get("unjudged")
    if not unjudged or report["changes"] or report.get("spikes"):
        _note_findings(report, series)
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
    if unjudged:
        note(unjudged)


def exit_if_unjudged(report: Message) -> None:
    if report.get("unjudged"):
        raise typer.Exit(UNJUDGED_STATUS)


def _note_findings(report: Message, series: int) -> None:
    found = counted(len(report["changes"]), "change")
    if report.get("spikes"):
        found += f" and {counted(len(report['spikes']), 'spike')}"
    if incidents := _incidents_to_show(report):
        found = f"{counted(len(incidents), 'incident')}, {found}"
    short = [each for each in report.get("series", ()) if not each["judged"]]
    points = report["accepted"] - sum(each["points"] for each in short)
    note(f"{found} in {counted(points, 'point')} of {counted(series - len(short), 'series')}.")
    if short and not report["unjudged"]:
        others = f" and {len(short) - 1:,} more" if short[1:] else ""
        note(f"Too short to judge: {short[0]['series']}{others}.")


def _incidents_to_show(report: Message) -> Sequence[Message]:
    """Those of a single series would only repeat its changes."""
    return report.get("incidents", ()) if len(report.get("series", ())) > 1 else ()


def _moment(incident: Message, edge: str) -> str:
    time = incident[f"{edge}_time"]
    return f"{time[:19]}Z" if time else f"point {incident.get(f'{edge}_index')}"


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
    index, importance = event.get("change_index"), event.get("importance")
    return _ROW.format(
        printable(f"{time[:19]}Z") if time else "-",
        "-" if index is None else f"{index:d}",
        typer.style(kind.ljust(_KIND_WIDTH), fg=_COLOURS.get(kind, "magenta")),
        "-" if importance is None else f"{importance:.1f}",
        printable(event.get("summary") or event["series"]),
    )


def print_csv_row(cells: Iterable[Any]) -> None:
    # CSV is for programs, which need the names whole, whatever the locale can show.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding != "utf-8":
        sys.stdout.reconfigure(encoding="utf-8", errors=sys.stdout.errors)
    csv.writer(sys.stdout, lineterminator="\n").writerow(map(_inert, cells))
    sys.stdout.flush()


def _inert(cell: Any) -> Any:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if not isinstance(cell, str):
        return cell
    return "'" * cell.lstrip().startswith(_FORMULA_STARTS) + printable(cell)
