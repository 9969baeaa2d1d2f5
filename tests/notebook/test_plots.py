import io
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from matplotlib.image import imread

from entrowatch import analyze, compare
from tests.support.cli import stepping
from tests.support.releases import INTERVAL, Release


def titles(figure):
    return [title for axes in figure.axes if (title := axes.get_title("left"))]


def shaded(axes):
    [patch] = axes.patches
    return pytest.approx([patch.get_x(), patch.get_x() + patch.get_width()], abs=1e-6, rel=0)


def test_series_that_are_gone_are_followed_by_their_absence():
    release = Release(1_700_000_000, stops=True)
    [incident] = analyze(pd.read_csv(io.StringIO(release.table()))).incidents
    axes = incident.plot().axes[0]
    [patch], later = axes.patches, pd.to_datetime(release.time + 10 * INTERVAL, unit="s")
    assert patch.get_x() < date2num(later) < patch.get_x() + patch.get_width()


def test_an_incident_is_its_ranked_series_around_its_span(wide):
    [incident] = analyze(wide).incidents
    figure = incident.plot(limit=3)
    assert titles(figure) == [f"{n}. {m.summary}" for n, m in enumerate(incident.series[:3], 1)]
    assert figure.get_suptitle().startswith("4 series changed")
    assert figure.get_supxlabel().startswith("The first 3 of 4 series")
    span = date2num(pd.to_datetime([incident.start_time, incident.end_time])).tolist()
    for axes, move in zip(figure.axes, incident.series, strict=False):
        assert shaded(axes) == span
        times, values = axes.lines[0].get_data()
        assert values.tolist() == wide.tz_localize(None)[move.series][times].tolist()
        assert 100 < len(values) < 300
    assert imread(io.BytesIO(figure._repr_png_())).std() > 0.05


def test_the_axis_is_in_the_tables_zone(wide):
    figure = analyze(wide.tz_convert("Asia/Tokyo")).incidents[0].plot()
    figure.draw_without_rendering()
    axes = figure.axes[-1]
    assert axes.get_xlabel() == "time (Asia/Tokyo)"
    assert "16:00" in [label.get_text() for label in axes.get_xticklabels()]


def test_an_open_incident_of_counters_without_timestamps():
    table = pd.DataFrame({"a": stepping(450).cumsum(), r"$\nope$": stepping(450, seed=1).cumsum()})
    [incident] = analyze(table, counters=True).incidents
    figure = incident.plot()
    figure.draw_without_rendering()
    assert (incident.status, shaded(figure.axes[0])) == ("open", [400, 449])
    indexes, rates = figure.axes[0].lines[0].get_data()
    assert indexes[np.argmax(rates > 28)] == 400


def test_a_comparison_is_drawn_likewise(wide):
    moved = compare(wide, "2025-03-01 07:30", "2025-03-01 08:00")
    figure = moved.plot(2)
    assert titles(figure) == [f"1. {moved[0].summary}", f"2. {moved[1].summary}"]
    assert shaded(figure.axes[0]) == date2num(wide.index[[450, 480]]).tolist()
    beyond = compare(wide, "2025-03-01 07:30", "2030-01-01").plot()
    assert shaded(beyond.axes[0]) == date2num(wide.index[[450, -1]]).tolist()
    with pytest.raises(ValueError, match="nothing to draw"):
        compare(wide * 0, "2025-03-01 07:30").plot()


def test_whole_series_are_the_most_important_or_the_named(wide, fleet):
    found = analyze(wide)
    assert set(titles(found.plot(limit=4))) == {fleet.names[row] for row in fleet.rows(rack="r1")}
    assert titles(found.plot('{host="h0-0"}')) == fleet.names[:2]
    with pytest.raises(ValueError, match="no series fits 'cpu'"):
        found.plot("cpu")


def test_without_matplotlib(wide, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        analyze(wide).incidents[0].plot()
