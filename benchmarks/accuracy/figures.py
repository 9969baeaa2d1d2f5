"""The paper's Table 1 and its two figures on generated data, and a gallery of what is learnt."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from benchmarks.accuracy import scenarios, schedules
from benchmarks.accuracy.scenarios import Case, Values
from entrowatch import detect, normalized_entropy
from entrowatch.detection.response import paper_response

_VALUE, _ENTROPY, _CHANGE = "#33658a", "#2a9d8f", "#d1495b"
_GALLERY = {
    "leak_begins": "A leak begins",
    "spread_triples": "The spread triples",
    "level_in_wandering": "A step in a random walk",
    "level_in_daily": "A step in a daily cycle",
}


def _entropy(values: Values, window: int) -> Values:
    return np.concatenate([np.full(window - 1, np.nan), normalized_entropy(values, window)])


def _disk_activity() -> Case:
    """Stands in for the paper's measured disk series, which the paper does not give."""
    rng = np.random.default_rng(1)
    levels = np.repeat([20, 90, 25, 160, 45], [320, 260, 300, 220, 300])
    return Case("disk", rng.gamma(60, levels / 60), (320, 580, 880, 1100))


def _draw_values(axes: Axes, case: Case) -> None:
    axes.plot(case.values, color=_VALUE, linewidth=0.6)
    labelled = -len(case.values)
    for event in detect(case.values, case.timestamps):
        axes.axvspan(event.change_index, event.detected_index, color=_CHANGE, alpha=0.35)
        if event.change_index - labelled < len(case.values) / 10:
            continue  # no room for another label
        labelled = event.change_index
        axes.annotate(
            event.kind,
            (event.change_index, 1),
            xycoords=("data", "axes fraction"),
            color=_CHANGE,
            fontsize=8,
            ha="center",
            va="bottom",
        )


def _two_panels(case: Case, window: int, path: Path) -> None:
    figure, (above, below) = plt.subplots(2, sharex=True, figsize=(9, 4.2), layout="constrained")
    _draw_values(above, case)
    below.plot(_entropy(case.values, window), color=_ENTROPY, linewidth=1)
    above.set(ylabel="value")
    below.set(ylabel=f"normalized entropy, δ = {window}", xlabel="point", ylim=(0, 1))
    figure.savefig(path, dpi=110)


def _gallery(path: Path) -> None:
    cases = {_GALLERY[c.family]: c for c in scenarios.changing(1, 1) if c.family in _GALLERY}
    missed = schedules.Schedule(schedules.job, 300, 9, 4, schedules.missed_job)
    cases["A nightly job is learnt, then fails to run"] = missed.case(1)
    rng = np.random.default_rng(1)
    cases["A sawtooth becomes a habit"] = Case("saw", scenarios.sawtooth(rng, 900))
    figure, panels = plt.subplots(3, 2, figsize=(11, 6.5), layout="constrained")
    for (title, case), axes in zip(cases.items(), panels.flat, strict=True):
        _draw_values(axes, case)
        axes.set_title(title, loc="left", fontsize=10, pad=16)
        axes.set_yticks([])
    figure.savefig(path, dpi=100)


def _table(case: Case) -> None:
    entropy = _entropy(case.values, 100)
    print("| Change point | Response point | Duration | Error | Extremum | `auto`: onset | alarm |")
    for at, event in zip(case.changes, detect(case.values), strict=True):
        if response := paper_response(entropy, at, 100):
            cells = (at, response.start, response.duration, response.start - at)
            ours = (f"{response.extremum:.2f}", event.change_index, event.detected_index)
            print("|", " | ".join(map(str, cells + ours)), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the images go")
    folder = parser.parse_args().folder
    plt.rcParams.update({"axes.spines.top": False, "axes.spines.right": False, "font.size": 9})
    (six_segments,) = scenarios.paper(1, 1)
    _two_panels(_disk_activity(), 70, folder / "detection-disk.png")
    _two_panels(six_segments, 100, folder / "detection-segments.png")
    _gallery(folder / "detection-gallery.png")
    _table(six_segments)


if __name__ == "__main__":
    main()
