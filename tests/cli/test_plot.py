import sys

import numpy as np
import pytest
from matplotlib.image import imread

from entrowatch.config.rules import Rules
from entrowatch.formats.batch import Batch
from entrowatch.offline.analysis import analyze
from entrowatch.plots.overview import draw
from entrowatch.times import NO_TIME
from tests.support.cli import entrowatch, failure, stepping, write_table
from tests.support.releases import Release


def test_a_png_is_written(tmp_path):
    table = write_table(tmp_path / "a.csv", {"温度": stepping(), "lone": [1], "none": ["NaN"]})
    result = entrowatch("detect", table, "--plot", tmp_path / "a.png")
    assert (result.exit_code, "Glyph" in result.stderr) == (0, False)
    assert imread(tmp_path / "a.png").std() > 0.05


def test_a_service_that_is_gone_is_drawn_and_printed_as_one_line(tmp_path):
    (table := tmp_path / "a.csv").write_text(Release(1_700_000_000, stops=True).table())
    result = entrowatch("detect", table, "--plot", tmp_path / "a.svg")
    assert "4 pods: each has stopped" in result.stdout
    assert "incident 1" in (tmp_path / "a.svg").read_text()


def test_of_many_series_the_changed_are_drawn_with_their_names_as_text(tmp_path):
    columns = {f"quiet{number}": [1, 2] for number in range(7)} | {r"$\nope$": stepping()}
    table = write_table(tmp_path / "a.csv", columns)
    result = entrowatch("detect", table, "--plot", tmp_path / "a.svg")
    assert "Drawing 6 of 8 series" in result.stderr
    picture = (tmp_path / "a.svg").read_text()
    assert r"$\nope$" in picture and "quiet6" not in picture


def test_a_long_series_is_thinned_but_keeps_its_spike_and_its_change():
    values = stepping(100_003, at=70_000)
    values[12_345] = 500
    batch = Batch(["a"], np.zeros(len(values), np.int32), np.full(len(values), NO_TIME), values)
    above, below = draw(analyze(batch, Rules()).series).axes
    curve, *marks = above.lines
    assert len(curve.get_xdata()) < 10_000
    assert [12_345, 500] in curve.get_xydata().tolist()
    assert 70_000 in [mark.get_xdata()[0] for mark in marks]
    assert len(below.lines) == len(above.lines)


@pytest.mark.parametrize(
    ("values", "out", "message"),
    [
        ([1, 2], "absent/a.png", "cannot write"),
        ([1.7e308, -1.7e308], "a.png", "cannot be drawn"),
    ],
)
def test_a_plot_that_fails_leaves_the_results(tmp_path, values, out, message):
    table = write_table(tmp_path / "a.csv", {"a": values * 20})
    result = entrowatch("detect", table, "--plot", tmp_path / out)
    assert result.exit_code == 1
    assert "0 changes in 40 points" in result.stderr and message in result.stderr


def test_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "needs matplotlib" in failure("detect", "a.csv", "--plot", "a.png")
