"""`entrowatch detect`: the incidents and changes in a file or a query, with no server."""

import atexit
import gc
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from entrowatch.cli.errors import UserError
from entrowatch.cli.files import read_file, table_flags
from entrowatch.cli.flags import DETECTOR_FLAGS, KindFlag, flag_group
from entrowatch.cli.output import Format, exit_if_unjudged, note_outcome, print_report
from entrowatch.cli.prometheus import Backtest, flag_of, prometheus_flags, with_buckets
from entrowatch.cli.terminal import note, progress

if TYPE_CHECKING:
    from entrowatch.config.rules import Rules
    from entrowatch.formats.batch import Batch

RulesFile = Annotated[
    Path | None,
    typer.Option(envvar="ENTROWATCH_CONFIG", metavar="FILE", help="Follow a service's rules."),
]


@table_flags
@flag_group("settings", DETECTOR_FLAGS)
@prometheus_flags
def detect(
    file: Annotated[
        str | None,
        typer.Argument(
            metavar="[FILE]",
            help="CSV, JSON, xlsx, Parquet or a tool's export, also gzipped; - for stdin.",
        ),
    ] = None,
    *,
    output_format: Format = "table",
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="OUT.png", help="Draw the values, and what was found: PNG, SVG or PDF."
        ),
    ] = None,
    config: RulesFile = None,
    kind: KindFlag = None,
    false_incidents_per_week: Annotated[
        float | None,
        typer.Option(metavar="N", help="The most incidents that a healthy fleet may raise a week."),
    ] = None,
    source: dict[str, Any],
    settings: dict[str, Any],
    table: dict[str, Any],
) -> None:
    """Find the incidents and changes in a file or a PromQL query. Stores nothing."""
    # Loading the kernels makes a great many objects that all stay in use. Collecting among them,
    # on the way and again at exit, would take a good part of the command's time.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)

    from entrowatch.cli.plot import check_plot, save_plot
    from entrowatch.offline.analysis import analyze

    rules = read_rules(config, settings).with_kind(kind)
    _check_allowance(false_incidents_per_week)
    if plot:
        check_plot(plot)
    if "prometheus" in source:
        if file is not None:
            raise UserError("give either a FILE or --prometheus")
        rules = with_buckets(rules)
        batch, traces = Backtest.of(source, table).read(rules)
    else:
        batch, traces = _of_file(file, source, table), {}
    with progress("Detecting", len(batch)) as advance:
        analysis = analyze(batch, rules, advance, false_incidents_per_week, traces=traces)
    report = analysis.report()
    print_report(report, output_format)
    note_outcome(report, len(analysis.series))
    _note_kinds([each["series"] for each in report["series"] if each["kind_from"] == "values"])
    if plot:
        save_plot(analysis.series, plot, analysis.incidents)
    exit_if_unjudged(report)


def _of_file(file: str | None, source: dict[str, Any], table: dict[str, Any]) -> "Batch":
    from entrowatch.compiled.parallel import compile_all
    from entrowatch.detection.warm_up import WARM_UPS

    if source:
        raise UserError(f"{flag_of(next(iter(source)))} needs --prometheus")
    if file is None:
        raise typer.BadParameter("give a FILE, or --prometheus with a --query")
    batch = read_file(file, table)
    compile_all(WARM_UPS)
    return batch


def _check_allowance(given: float | None) -> None:
    from entrowatch.detection.incidents.allowance import FALSE_INCIDENTS_RANGE

    least, most = FALSE_INCIDENTS_RANGE
    if given is not None and not least <= given <= most:
        cause = f"must be a number from {least:g} to {most:,g}, not {given:g}"
        raise UserError(f"--false-incidents-per-week: {cause}")


def _note_kinds(overruled: list[str]) -> None:
    if overruled:
        others = f", as are {len(overruled) - 1:,} more" if overruled[1:] else ""
        note(
            f"{overruled[0]} is watched as a gauge{others}: its name suggests a counter, "
            "but its values fall and rise. --kind overrides this."
        )


def read_rules(config: Path | None, settings: dict[str, Any]) -> "Rules":
    from entrowatch.config.settings import load_rules

    try:
        rules = load_rules(config)
    except ValueError as error:
        raise UserError(str(error)) from None
    try:
        return rules.with_detector(**settings)
    except ValueError as error:
        setting, _, cause = str(error).partition(": ")
        raise UserError(f"--{setting.replace('_', '-')}: {cause}") from None
