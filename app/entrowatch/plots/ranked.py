"""An incident or a comparison: its first series as small charts on one time axis."""

import textwrap
from collections.abc import Sequence
from datetime import tzinfo
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from entrowatch.offline.series import SeriesResult
from entrowatch.plots import canvas

_LEAST_POINTS_BEFORE, _LEAST_POINTS_AFTER = 60, 15
_BAND_DEVIATIONS = 3
_LINE_LENGTH = 110
_MOST_TITLE_LINES = 3


class Chart(NamedTuple):
    result: SeriesResult
    summary: str
    """What the series did, in words that begin with its name."""

    @property
    def is_gone(self) -> bool:
        return self.summary.removeprefix(self.result.series).startswith(" has stopped")


def draw(
    title: str, charts: Sequence[Chart], total: int, span: tuple[int, int], zone: tzinfo
) -> canvas.Picture:
    """The first `charts` of `total` series, with `span` shaded. It is in their kind of times."""
    leader = charts[0].result
    span = span[0], _end_to_shade(charts, span[1])
    view = _view(leader, *span)
    lines = textwrap.wrap(title, _LINE_LENGTH, max_lines=_MOST_TITLE_LINES, placeholder=" …")
    with canvas.picture(10, 0.7 + 0.2 * len(lines) + 1.15 * len(charts)) as figure:
        figure.suptitle("\n".join(lines), x=0.01, ha="left", fontweight="bold", fontsize=10)
        column = figure.subplots(len(charts), sharex=True, squeeze=False)[:, 0]
        for rank, (axes, chart) in enumerate(zip(column, charts, strict=True), 1):
            _draw_chart(axes, chart.result, view, span)
            canvas.prepare(axes, leader.timed, zone)
            axes.set_title(f"{rank}. {_caption(chart)}", loc="left", fontsize=9)
        for axes in column[:-1]:
            canvas.hide_horizontal_labels(axes)
        column[-1].set_xlabel(canvas.axis_title(leader.timed, zone))
        shown = f"The first {len(charts)} of {total:,} series. " if total > len(charts) else ""
        legend = f"{shown}The grey band is what the detector expected."
        figure.supxlabel(legend, x=0.01, ha="left", fontsize=8, color="#606060")
    return figure


def _end_to_shade(charts: Sequence[Chart], end: int) -> int:
    """Not beyond the last point, but for a stretch of absence if the first series stays gone."""
    times = charts[0].result.times
    if charts[0].is_gone and end >= times[-1]:
        interval = int(times[-1] - times[0]) // max(len(times) - 1, 1)
        return int(times[-1]) + _LEAST_POINTS_AFTER * interval
    return min(end, max(int(chart.result.times[-1]) for chart in charts))


def _view(leader: SeriesResult, start: int, end: int) -> tuple[int, int]:
    """The span, and enough around it to tell what is ordinary."""
    first, last = np.searchsorted(leader.times, (start, end)).tolist()
    before = max(2 * (last - first), _LEAST_POINTS_BEFORE)
    after = max((last - first) // 2, _LEAST_POINTS_AFTER)
    earliest, latest = leader.times.take([first - before, last + after], mode="clip").tolist()
    return min(earliest, start), max(latest, end)


def _draw_chart(
    axes: Axes, result: SeriesResult, view: tuple[int, int], span: tuple[int, int]
) -> None:
    part = slice(*np.searchsorted(result.times, (view[0], view[1] + 1)).tolist())
    kept = canvas.draw_line(axes, result, result.values, canvas.VALUE, part)
    axes.margins(y=0.15)
    # The values set the scale: the band of a series that is still learning can dwarf them.
    axes.set_ylim(axes.get_ylim())
    expected, reach = result.expected[kept], _BAND_DEVIATIONS * result.band[kept]
    along = canvas.places(result, result.times[kept])
    axes.fill_between(along, expected - reach, expected + reach, color="#00000018", linewidth=0)
    start, end = (canvas.places(result, edge) for edge in span)
    axes.axvspan(start, end, color=canvas.INCIDENT, alpha=0.2, linewidth=0.8)
    axes.locator_params(axis="y", nbins=3)
    if result.counter:
        axes.set_ylabel("rate")


def _caption(chart: Chart) -> str:
    """A long name is cut, so that the words after it stay in the picture."""
    words = chart.summary.removeprefix(chart.result.series)
    return canvas.shortened(chart.result.series, max(_LINE_LENGTH + 15 - len(words), 20)) + words
