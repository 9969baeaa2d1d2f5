"""The `entrowatch` command.

Every command's module is imported at each start, so they import what is slow inside the command.
"""

import io
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from entrowatch import __version__
from entrowatch.cli.backup import export, import_
from entrowatch.cli.compare import compare
from entrowatch.cli.compile import compile_kernels
from entrowatch.cli.demo import demo
from entrowatch.cli.detect import detect
from entrowatch.cli.errors import UserError
from entrowatch.cli.incidents import incidents
from entrowatch.cli.notes import mark, mute
from entrowatch.cli.notify import notify_test
from entrowatch.cli.send import send
from entrowatch.cli.serve import serve
from entrowatch.cli.terminal import note
from entrowatch.cli.watch import watch
from entrowatch.formats.errors import InputError


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except (UserError, InputError) as error:
            note(f"entrowatch: {error}")
            raise typer.Exit(1) from None


app = typer.Typer(
    cls=_Commands,
    add_completion=False,
    rich_markup_mode=None,  # its boxes cut long flags short
    no_args_is_help=True,
    # A bug gets Python's own traceback, which never shows local variables such as tokens.
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(serve)
app.command()(detect)
app.command()(compare)
app.command()(send)
app.command()(watch)
app.command()(incidents)
app.command()(mark)
app.command()(mute)
app.command()(demo)
app.command()(notify_test)
app.command("compile")(compile_kernels)
app.command()(export)
app.command("import")(import_)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"entrowatch {__version__}")
        raise typer.Exit


@app.callback()
def _entrowatch(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Tells you that a metric has lastingly changed, when and how, with no threshold to set."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A series may have any name, whatever the terminal's encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="entrowatch")
