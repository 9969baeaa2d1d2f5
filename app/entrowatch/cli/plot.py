"""The picture of `detect --plot`: for each series, its values above and their entropy below."""

import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from entrowatch.cli.errors import UserError
from entrowatch.cli.terminal import note, printable
from entrowatch.detection.incidents.report import Report
from entrowatch.offline.series import SeriesResult
from entrowatch.times import parse_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_SERIES = 6
_MOST_LABELS = 12
_STRETCHES = 4000
_LONGEST_TITLE = 110
_SUFFIXES = (".png", ".svg", ".pdf")
_VALUE, _ENTROPY, _CHANGE, _SPIKE = "#1f5fa8", "#12806a", "#c62f3e", "#c98200"
_INCIDENT = "#f0a030"
_BACKING = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
_STYLE: Any = {
    # Names are text, even with dollar signs in them.
    "text.parse_math": False,
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.xmargin": 0.005,
    "grid.color": "#e8e8e8",
    "date.converter": "concise",
    "timezone": "UTC",
    "font.size": 9,
}


def check_plot(path: Path) -> None:
    """Fail before the work rather than after it."""
    if path.suffix.lower() not in _SUFFIXES:
        raise UserError(f"--plot: {path} must end in one of {', '.join(_SUFFIXES)}")
    if find_spec("matplotlib") is None:
        raise UserError("--plot needs matplotlib: pip install matplotlib")


def save_plot(
    results: Sequence[SeriesResult], path: Path, incidents: Sequence[Report] = ()
) -> None:
    import matplotlib

    drawable = [result for result in results if len(result.values)]
    if not drawable:
        raise UserError("--plot: there are no values to draw")
    chosen = drawable
    if len(drawable) > MOST_SERIES:
        chosen = _most_important(drawable, incidents)
        note(f"Drawing {MOST_SERIES} of {len(drawable):,} series, the most important first.")
    # A name in a script that the font lacks gets boxes, which is no cause for a warning.
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):
        try:
            draw(chosen, incidents).savefig(path, dpi=130)
        except OSError as error:
            raise UserError(f"cannot write {path}: {error.strerror}") from None
        except (ValueError, OverflowError) as error:
            raise UserError(f"--plot: these values cannot be drawn: {error}") from None


def draw(results: Sequence[SeriesResult], incidents: Sequence[Report] = ()) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 1 + 4 * len(results)), layout="constrained")
    grid = figure.add_gridspec(2 * len(results), 1, height_ratios=[2, 1] * len(results))
    for row, result in enumerate(results):
        above = figure.add_subplot(grid[2 * row])
        _draw_series(above, figure.add_subplot(grid[2 * row + 1], sharex=above), result)
        _mark_incidents(above, result, incidents)
    return figure


def _draw_series(above: "Axes", below: "Axes", result: SeriesResult) -> None:
    title = printable(result.series)
    title = title if len(title) <= _LONGEST_TITLE else f"{title[:_LONGEST_TITLE]}…"
    above.set_title(title, loc="left", fontweight="bold")
    above.set_ylabel("rate" if result.counter else "value")
    above.tick_params(labelbottom=False)
    above.xaxis.get_offset_text().set_visible(False)
    below.set_ylabel(f"entropy, window {result.settings.window}")
    below.set_ylim(-0.03, 1.03)
    below.set_xlabel("time (UTC)" if result.timed else "index")
    for axes, column, colour in ((above, result.values, _VALUE), (below, result.entropy, _ENTROPY)):
        kept = _outline(column)
        marker = "." if len(kept) < 50 else ""
        axes.plot(_places(result, kept), column[kept], color=colour, linewidth=0.7, marker=marker)
    _mark_events(above, below, result)


def _mark_events(above: "Axes", below: "Axes", result: SeriesResult) -> None:
    for event in result.spikes:
        at = event.change_index - result.origin
        above.plot(_places(result, at), result.values[at], "o", color=_SPIKE, fillstyle="none")
    strongest = sorted(result.changes, key=lambda event: event.importance, reverse=True)
    for rank, event in enumerate(strongest):
        place = _places(result, event.change_index - result.origin)
        for axes in (above, below):
            axes.axvline(place, color=_CHANGE, linewidth=1, linestyle="--", zorder=1.8)
        if rank < _MOST_LABELS:
            above.annotate(
                event.kind.replace("_", " "),
                (place, 1),
                xycoords=("data", "axes fraction"),
                xytext=(-3, -2),
                textcoords="offset points",
                color=_CHANGE,
                rotation=90,
                ha="right",
                va="top",
                bbox=_BACKING,
            )


def _mark_incidents(axes: "Axes", result: SeriesResult, incidents: Sequence[Report]) -> None:
    """Shade those that this series is in, numbered as they are printed."""
    for number, incident in enumerate(incidents, 1):
        if any(entry["series"] == result.series for entry in incident["series"]):
            start, end = (_edge(result, incident, edge) for edge in ("start", "end"))
            axes.axvspan(start, end, color=_INCIDENT, alpha=0.25, linewidth=0.8, zorder=1.6)
            if len(axes.patches) <= _MOST_LABELS:
                axes.annotate(
                    f"incident {number}",
                    (start, 0),
                    xycoords=("data", "axes fraction"),
                    xytext=(-3, 3),
                    textcoords="offset points",
                    color=_SPIKE,
                    rotation=90,
                    ha="right",
                    bbox=_BACKING,
                )


def _edge(result: SeriesResult, incident: Report, edge: str) -> Any:
    if edge == "end" and incident["status"] == "open":
        return _places(result, len(result.values) - 1)
    if result.timed:
        return np.datetime64(parse_time(incident[f"{edge}_time"]), "ns")
    return incident[f"{edge}_index"]


def _places(result: SeriesResult, indexes: Any) -> Any:
    """Where points lie along the horizontal axis."""
    if result.timed:
        return result.times[indexes].astype("datetime64[ns]")
    return indexes + result.origin


def _outline(column: NDArray[np.float64]) -> NDArray[np.int64]:
    """The indexes of the least and greatest of each stretch, so that no spike is thinned away."""
    length = len(column) // _STRETCHES
    if length < 3:
        return np.arange(len(column))
    starts = np.arange(0, len(column) - length + 1, length)
    stretches = column[: len(starts) * length].reshape(-1, length)
    ends = [0, *range(len(starts) * length - 1, len(column))]
    return np.unique(np.r_[ends, starts + stretches.argmin(1), starts + stretches.argmax(1)])


def _most_important(results: list[SeriesResult], incidents: Sequence[Report]) -> list[SeriesResult]:
    """The first series of each incident, then the second, and so on; then by their changes."""
    places: dict[str, tuple[float, float]] = {}
    for incident in incidents:
        for rank, entry in enumerate(incident["series"][:MOST_SERIES]):
            place = (rank, -incident["importance"])
            places[entry["series"]] = min(place, places.get(entry["series"], place))
    ordered = sorted(
        results, key=lambda each: places.get(each.series, (MOST_SERIES, -each.importance))
    )
    return ordered[:MOST_SERIES]
