"""Running the command line, and files for it to read."""

import signal
import subprocess
from contextlib import contextmanager

import numpy as np
from typer.testing import CliRunner

from entrowatch.cli.main import app
from tests.support.service import COMMAND, environment
from tests.support.waiting import eventually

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


class Running:
    """A command in a process of its own, whose output goes to files."""

    def __init__(self, folder, arguments, variables):
        self._paths = folder / "stdout", folder / "stderr"
        with self._paths[0].open("w") as out, self._paths[1].open("w") as err:
            self.process = subprocess.Popen(
                [*COMMAND, *map(str, arguments)],
                stdout=out,
                stderr=err,
                env=environment(**variables),
                # A test run in the background inherits SIGINT as ignored.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )

    @property
    def stdout(self):
        return self._paths[0].read_text()

    @property
    def stderr(self):
        return self._paths[1].read_text()

    def wait_for(self, text):
        eventually(lambda: self.process.poll() is not None or text in self.stdout + self.stderr)
        assert text in self.stdout + self.stderr, self.stderr

    def interrupt(self):
        """Ctrl-C; returns the exit status."""
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(60)


@contextmanager
def running(folder, *arguments, **variables):
    command = Running(folder, arguments, variables)
    try:
        yield command
    finally:
        command.process.kill()
        command.process.wait()
    assert "Traceback" not in command.stderr, command.stderr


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
