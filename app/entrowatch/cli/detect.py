"""`entrowatch detect`: the changes in a file, with no server."""

import atexit
import gc
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from entrowatch.cli.errors import UserError
from entrowatch.cli.files import File, read_file, table_flags
from entrowatch.cli.flags import DETECTOR_FLAGS, flag_group
from entrowatch.cli.output import Format, note_outcome, print_report
from entrowatch.cli.terminal import progress

if TYPE_CHECKING:
    from entrowatch.config.rules import Rules


@table_flags
@flag_group("settings", DETECTOR_FLAGS)
def detect(
    file: File,
    *,
    output_format: Format = "table",
    plot: Annotated[
        Path | None,
        typer.Option(metavar="OUT.png", help="Draw values, entropy and changes: PNG, SVG or PDF."),
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(envvar="ENTROWATCH_CONFIG", metavar="FILE", help="Follow a service's rules."),
    ] = None,
    settings: dict[str, Any],
    table: dict[str, Any],
) -> None:
    """Find the changes in a file. Needs no server and stores nothing."""
    # Loading the kernels makes a great many objects that all stay in use. Collecting among them,
    # on the way and again at exit, would take a good part of the command's time.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)

    from entrowatch.cli.plot import check_plot, save_plot
    from entrowatch.offline.analysis import analyze

    rules = _rules(config, settings)
    if plot:
        check_plot(plot)
    batch = read_file(file, table)
    with progress("Detecting", len(batch)) as advance:
        analysis = analyze(batch, rules, advance)
    report = analysis.report()
    print_report(report, output_format)
    note_outcome(report, len(analysis.series))
    if plot:
        save_plot(analysis.series, plot)


def _rules(config: Path | None, settings: dict[str, Any]) -> "Rules":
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
