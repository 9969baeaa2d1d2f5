"""`entrowatch compare`: what moved in a span of time, in a file or on a running service."""

from pathlib import Path
from typing import Annotated, Any

import typer

from entrowatch.cli.client import DEFAULT_URL, Remote, Token, Url
from entrowatch.cli.detect import RulesFile, read_rules
from entrowatch.cli.errors import UserError
from entrowatch.cli.files import read_file, table_flags
from entrowatch.cli.flags import KindFlag
from entrowatch.cli.output import Format, print_comparison
from entrowatch.cli.terminal import counted, note
from entrowatch.times import NO_TIME, format_time, parse_time


@table_flags
def compare(
    file: Annotated[
        str | None,
        typer.Argument(metavar="[FILE]", help="As for detect. Without one, the service is asked."),
    ] = None,
    *,
    start: Annotated[
        str, typer.Option("--from", metavar="TIME", help="The span's start: RFC 3339 or Unix time.")
    ],
    end: Annotated[
        str | None,
        typer.Option("--to", metavar="TIME", help="Its end; by default now, or the file's end."),
    ] = None,
    match: Annotated[
        str | None, typer.Option(metavar="SELECTOR", help="Only the series that match.")
    ] = None,
    limit: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="The most to list; by default 20, or 100 as data."),
    ] = None,
    output_format: Format = "table",
    config: RulesFile = None,
    kind: KindFlag = None,
    url: Url = DEFAULT_URL,
    token: Token = None,
    table: dict[str, Any],
) -> None:
    """Rank the series by how far they moved in a span of time, against the hours before."""
    first, last = _time("--from", start), None if end is None else _time("--to", end)
    if last is not None and last < first:
        raise UserError("--to lies before --from")
    limit = limit or (20 if output_format == "table" else 100)
    if file is not None:
        comparison = _of_file(file, table, config, kind, match, first, last, limit)
    elif given := [*table, *(["kind"] if kind else [])]:
        raise UserError(f"--{given[0].replace('_', '-')} needs a FILE")
    else:
        asked = {"from": start, "to": end, "match": match, "limit": limit}
        params = {key: value for key, value in asked.items() if value is not None}
        comparison = Remote.at(url, token, "read").request("GET", "/v1/compare", params=params)
    print_comparison(comparison, output_format)
    if not comparison["compared"]:
        note("No series has points both in that span and in the hours before it.")
    else:
        shown = f"{len(comparison['series']):,} shown" if comparison["series"] else "none moved"
        note(f"Compared {counted(comparison['compared'], 'series')}; {shown}.")


def _time(flag: str, text: str) -> int:
    try:
        return parse_time(text)
    except ValueError as error:
        raise UserError(f"{flag}: {error}") from None


def _of_file(
    file: str,
    table: dict[str, Any],
    config: Path | None,
    kind: KindFlag,
    match: str | None,
    start: int,
    end: int | None,
    limit: int,
) -> dict[str, Any]:
    from entrowatch.config.selectors import parse_selector
    from entrowatch.offline import comparison

    rules = read_rules(config, {}).with_kind(kind)
    try:
        selector = parse_selector(match) if match else None
    except ValueError as error:
        raise UserError(f"--match: {error}") from None
    batch = read_file(file, table)
    times = batch.times[batch.times != NO_TIME]
    if not len(times):
        raise UserError(f"{file} has no timestamps, which compare needs")
    first, last = int(times.min()), int(times.max())
    if not first < start <= last:
        span = f"{format_time(first)} to {format_time(last)}"
        raise UserError(f"--from must lie within {file}, after its first point: {span}")
    end = last if end is None else end
    readings = comparison.readings_until(batch, rules, end)
    chosen = [each for each in readings if selector is None or selector.matches(each.series)]
    return comparison.compare(chosen, start, end, limit, rules)
