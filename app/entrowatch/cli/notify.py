"""`entrowatch notify-test`."""

from typing import Annotated

import typer

from entrowatch.cli.errors import UserError
from entrowatch.cli.serve import ConfigFile
from entrowatch.cli.terminal import printable


def notify_test(
    config: ConfigFile = None,
    sink: Annotated[str | None, typer.Option(help="Try only the sink of this name.")] = None,
) -> None:
    """Send a test alert to each sink in the configuration. Needs no running service."""
    from entrowatch.alerts.sample_alert import try_sinks
    from entrowatch.config.settings import ConfigError, load_config

    try:
        settings = load_config(config)
    except ConfigError as error:
        raise UserError(str(error)) from None
    if not settings.sinks:
        raise UserError("there are no sinks; list them under `sinks` in the file of --config")
    chosen = [one for one in settings.sinks if sink in (None, one.name)]
    if not chosen:
        names = ", ".join(one.name for one in settings.sinks)
        raise UserError(f"there is no sink {sink!r}; there are: {names}")
    failures = try_sinks(chosen, settings.public_url)
    for one, failure in zip(chosen, failures, strict=True):
        typer.echo(printable(f"{one.name}: {f'FAILED: {failure}' if failure else 'delivered'}"))
    if any(failures):
        raise typer.Exit(1)
