"""Running the command line, and files for it to read."""

import numpy as np
from typer.testing import CliRunner

from entrowatch.cli.main import app

START = 1_740_787_200  # 2025-03-01T00:00:00Z


def entrowatch(*arguments, **options):
    """Run a command in this process. An exception that would be a traceback fails the test."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False, **options)


def failure(*arguments, **options):
    """The one line that a failing command prints."""
    result = entrowatch(*arguments, **options)
    assert (result.exit_code, result.stdout) == (1, ""), result.output
    [line] = result.stderr.splitlines()
    assert line.startswith("entrowatch: ")
    return line


def stepping(length=600, at=400, seed=0):
    """Noise around 20 that steps up to 35."""
    noise = np.random.default_rng(seed).normal(20, 1, length)
    return (noise + 15 * (np.arange(length) >= at)).round(3)


def write_table(path, columns, start=START):
    """A long table with a point a minute, from a mapping of names to values."""
    rows = [
        '"{}",{},{}\n'.format(name.replace('"', '""'), start + 60 * index, value)
        for name, values in columns.items()
        for index, value in enumerate(values)
    ]
    path.write_text("series,timestamp,value\n" + "".join(rows), encoding="utf-8")
    return path
