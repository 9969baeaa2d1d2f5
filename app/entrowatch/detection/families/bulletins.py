"""Bulletins: every few points, a series that has a family says that it is alive, and where it is.

They follow from its last points alone, so they go on while its detector waits for a rebuild.
"""

import zlib
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.entropy.state import BINS, SLOT, WINDOW, layout_of
from entrowatch.detection.robust import LARGEST, clamp
from entrowatch.structs import Floats, Integers, Records, dtype_of

YOUTH = 400
"""For this many points a series is young: its own detector does not yet count in full."""
YOUNG_PERIOD, PERIOD, STILL_PERIOD = 5, 10, 40
"""Points between two bulletins. Most of an exporter's series stand still, and say so rarely."""
NO_FAMILY = -1
"""In place of a phase."""
NO_RING = -1
"""In place of where a window begins, for a series whose earlier values all equal its first here."""


class Bulletin:
    time: int  # of the point that sent it, in nanoseconds
    mean: float  # of its last `PERIOD` values
    latest: float  # of its last `YOUNG_PERIOD`
    age: Annotated[int, "<u4"]  # its values so far; 0 for a stale marker, which says it has ended
    next_in: Annotated[int, "u1"]  # points; it will send a bulletin then, if not also sooner
    is_still: bool  # its last `PERIOD` values are equal
    is_counter: bool


BULLETIN = dtype_of(Bulletin, packed=True)


class Speakers(NamedTuple):
    """A row for each series, as it was before the points in question."""

    phases: Integers
    """From `phase_of`, or `NO_FAMILY`."""
    ages: Integers
    """How many values it had had. A counter before its first reading has -1."""
    counters: NDArray[np.bool_]
    window_sizes: Integers
    window_starts: Integers
    windows: Floats


def phase_of(series: str) -> int:
    """The series of a replica take turns, so that it is heard at almost every scrape."""
    return zlib.crc32(series.encode(errors="surrogatepass")) % STILL_PERIOD


def of_series(
    series: str, times: Integers, values: Floats, window: int, is_counter: bool, age: int = 0
) -> Records:
    """The bulletins of finite values as the detector sees them, after `age` earlier ones."""
    phases, ages, sizes, starts = np.array([[phase_of(series)], [age], [window], [NO_RING]])
    speakers = Speakers(phases, ages, np.array([is_counter]), sizes, starts, np.zeros(0))
    # A read-only or strided array would have the kernel compiled once more.
    times, values = np.require(times, None, ["C", "W"]), np.require(values, None, ["C", "W"])
    return write(speakers, np.array([0, len(values)]), times, values)[0]


def write(
    speakers: Speakers, bounds: Integers, times: Integers, values: Floats
) -> tuple[Records, Integers]:
    """The bulletins of the points `bounds[i]:bounds[i + 1]`, and the row that sent each."""
    room = len(values) // YOUNG_PERIOD + 2 * len(bounds)
    bulletins, rows = np.empty(room, BULLETIN), np.empty(room, np.int64)
    count = _write_each(speakers, bounds, times, values, bulletins, rows)
    return bulletins[:count], rows[:count]


@kernel
def _write_each(
    speakers: Speakers,
    bounds: Integers,
    times: Integers,
    values: Floats,
    bulletins: Records,
    rows: Integers,
) -> int:
    count, newest_first = 0, np.empty(2 * PERIOD)
    for row in range(len(speakers.phases)):
        phase = speakers.phases[row]
        for i in range(bounds[row], bounds[row + 1] if phase != NO_FAMILY else 0):
            age = speakers.ages[row] + i - bounds[row] + 1
            if age == 1 or (age > 1 and _wait(age - 1, phase, False) == 1):
                known = newest_first[: min(age, len(newest_first), speakers.window_sizes[row])]
                _look_back(speakers, row, values[bounds[row] : i + 1], known)
                bulletin: Bulletin = bulletins[count]
                bulletin.time, bulletin.is_counter = times[i], speakers.counters[row]
                rows[count] = row
                count += _fill(bulletin, known, age, phase)
    return count


@inlined
def _wait(age: int, phase: int, is_still: bool) -> int:
    """The points from this age to a series' next turn."""
    period = STILL_PERIOD if is_still else YOUNG_PERIOD if age < YOUTH else PERIOD
    return period - (age if age < YOUTH else age + phase) % period


@inlined
def _look_back(speakers: Speakers, row: int, values: Floats, newest_first: Floats) -> None:
    """From these values, and then from the ring of the series' window."""
    for ago in range(min(len(values), len(newest_first))):
        newest_first[ago] = clamp(values[len(values) - 1 - ago], -LARGEST, LARGEST)
    for ago in range(len(values), len(newest_first)):
        newest_first[ago] = newest_first[len(values) - 1]
        if speakers.window_starts[row] != NO_RING:
            window = speakers.windows[speakers.window_starts[row] :]
            whole = window.view(np.int64)
            slot = (whole[SLOT] - 1 - ago + len(values)) % whole[WINDOW]
            earlier = window[layout_of(whole[WINDOW], whole[BINS]).ring + slot]
            newest_first[ago] = clamp(earlier, -LARGEST, LARGEST)


@inlined
def _fill(bulletin: Bulletin, newest_first: Floats, age: int, phase: int) -> bool:
    """False if the series has stood still for so long that it has promised nothing for now."""
    equal = 1
    while equal < len(newest_first) and newest_first[equal] == newest_first[0]:
        equal += 1
    bulletin.age, bulletin.is_still = min(age, 2**32 - 1), equal >= min(PERIOD, age)
    bulletin.mean, bulletin.latest = (
        _mean(newest_first[:PERIOD]),
        _mean(newest_first[:YOUNG_PERIOD]),
    )
    bulletin.next_in = _wait(age, phase, bulletin.is_still)
    return equal < 2 * PERIOD or _wait(age - 1, phase, True) == 1


@inlined
def _mean(values: Floats) -> float:
    """Exact where all are equal."""
    offset = 0.0
    for value in values:
        offset += value - values[0]
    return float(values[0] + offset / len(values))
