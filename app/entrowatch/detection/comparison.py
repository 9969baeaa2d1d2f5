"""What differs between a span of time and the time before it, for many series at once.

Each side is cut into stretches of about equal length, and the stretches' means are compared. So
no point is skipped, rare ticks count as the rate that they are, and the work a series is bounded.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import uncompiled
from entrowatch.detection.families.comparison import Move, against_families
from entrowatch.detection.families.membership import MembershipOf
from entrowatch.detection.findings import FAMILY, MEDIANS
from entrowatch.detection.importance import importance_of
from entrowatch.detection.incidents.phrases import movement
from entrowatch.detection.rates import LOOKBACK, rates
from entrowatch.structs import Floats, Integers, Records
from entrowatch.times import EARLIEST, SECOND, format_time

DIFFERENCE = np.dtype(
    [("importance", "<f8"), ("before", "<f8"), ("after", "<f8"), ("of_spread", "?"),
     ("compared", "?"), ("old_level", "<f8"), ("old_spread", "<f8"), ("new_level", "<f8"),
     ("points_before", "<i8"), ("is_counter", "?"), ("last_time", "<i8"), ("interval", "<i8")]
)  # fmt: skip
"""From `old_level` on, it is what a series' family needs to know. A level is NaN without points."""

_LEAST_BASELINE = 2 * 3600 * SECOND
_BASELINE_SPANS = 4
_STRETCHES_BEFORE = 128
_STRETCHES_WITHIN = 32
_LEAST_POINTS_BEFORE = 3
_LEAST_SHARE_OF_LEVEL = 0.05
"""The least spread against a small move, since a few hours do not show all that is ordinary."""
_SMALL_MOVE = 0.2
_RISE_FROM_NOTHING = 3
"""A rise from nothing counts as a rise by this factor, or else it would outrank all."""
_SHARE_FOR_OLD_NEWS = 0.5
"""For a shift that was there before the span began."""
_SHARE_FOR_A_BURST, _SHARE_FOR_NOISE = 1 / 16, 1 / 4
"""Against a shift of the whole span."""
_LEAST_IMPORTANCE = 0.0005
_WILD = 10
_TINY = 1e-300
_LARGEST = 1e290
"""Values are cut off here, which leaves room to add them up."""


def earliest(start: int, end: int) -> int:
    """Where the time before the span begins."""
    if end < start:
        raise ValueError("the span ends before it starts")
    return max(start - max(_LEAST_BASELINE, _BASELINE_SPANS * (end - start)), EARLIEST)


def measure(
    bounds: Integers,
    times: Integers,
    values: Floats,
    counters: NDArray[np.bool_],
    start: int,
    end: int,
) -> Records:
    """A `DIFFERENCE` for each series, whose points are `bounds[i]:bounds[i + 1]`."""
    differences = np.zeros(len(counters), DIFFERENCE)
    first, middle, last = (
        _search(bounds, times, time) for time in (earliest(start, end), start, end + 1)
    )
    first = first + LOOKBACK * counters  # so that no rate reaches further back
    values = values.clip(-_LARGEST, _LARGEST)
    if counters.any():
        per_second = rates(np.ascontiguousarray(times), values).clip(0, _LARGEST)
        values = np.where(np.repeat(counters, np.diff(bounds)), per_second, values)
    has_past = middle - first >= _LEAST_POINTS_BEFORE
    differences["old_level"] = differences["new_level"] = np.nan
    if len(rows := np.flatnonzero(has_past & (last > middle))):
        before = _means(values, first[rows], middle[rows], _STRETCHES_BEFORE)
        within = _means(values, middle[rows], last[rows], _STRETCHES_WITHIN)
        last_before = values[middle[rows, None] - 1 - np.arange(_LEAST_POINTS_BEFORE)]
        differences[rows] = _differences(before, within, np.median(last_before, axis=1))
    if len(rows := np.flatnonzero(has_past & (last == middle))):
        before = _means(values, first[rows], middle[rows], _STRETCHES_BEFORE)
        differences["old_level"][rows] = level = _quantile(before, 0.5)
        differences["old_spread"][rows] = _spread(before, level)
    within_from = np.maximum(first, middle)
    if len(rows := np.flatnonzero(~has_past & (last > within_from))):
        within = _means(values, within_from[rows], last[rows], _STRETCHES_WITHIN)
        differences["new_level"][rows] = _quantile(within, 0.5)
    rows = np.flatnonzero(last - 1 > first)
    newest, oldest = times[last[rows] - 1], times[first[rows]]
    differences["last_time"][rows] = newest
    differences["interval"][rows] = (newest - oldest) // (last - 1 - first)[rows]
    differences["points_before"], differences["is_counter"] = middle - first, counters
    return differences


def reply(
    series: Sequence[str],
    differences: Records,
    start: int,
    end: int,
    limit: int | None,
    membership_of: MembershipOf,
) -> dict[str, Any]:
    """What `compare` answers."""
    own = {row: _own_move(differences[row]) for row in _moved(differences)}
    by_family = against_families(series, differences, start, membership_of)
    compared, moves = differences["compared"].copy(), own | by_family
    compared[list(by_family)] = True
    moves = {row: move for row, move in moves.items() if move.importance >= _LEAST_IMPORTANCE}
    order = sorted(moves, key=lambda row: (-moves[row].importance, series[row]))
    return {
        "from": format_time(start),
        "to": format_time(end),
        "baseline_from": format_time(earliest(start, end)),
        "compared": int(np.count_nonzero(compared)),
        "series": [_entry(series[row], moves[row], membership_of) for row in order[:limit]],
    }


def _moved(differences: Records) -> list[int]:
    return list(np.flatnonzero(differences["importance"] >= _LEAST_IMPORTANCE).tolist())


def _own_move(difference: np.void) -> Move:
    importance, before, after, of_spread, *_ = difference.item()
    kind = f"{'spread' if of_spread else 'level'}_{'up' if after > before else 'down'}"
    return Move(importance, kind, before, after, MEDIANS)


def _entry(series: str, move: Move, membership_of: MembershipOf) -> dict[str, Any]:
    return {
        "series": series,
        "importance": round(move.importance, 3),
        "kind": move.kind,
        "against": "family" if move.basis == FAMILY else "itself",
        "family": own.family if (own := membership_of(series)) else None,
        "before": move.before,
        "after": move.after,
        "summary": movement(series, move.kind, move.before, move.after, move.basis),
    }


def _search(bounds: Integers, times: Integers, time: int) -> Integers:
    """For each series, the position of its first point at or after `time`."""
    low, high = bounds[:-1].copy(), bounds[1:].copy()
    while len(rows := np.flatnonzero(low < high)):
        middle = (low[rows] + high[rows]) // 2
        is_early = times[middle] < time
        low[rows[is_early]] = middle[is_early] + 1
        high[rows[~is_early]] = middle[~is_early]
    return low


def _means(values: Floats, starts: Integers, ends: Integers, most: int) -> Floats:
    """A row for each series: the means of up to `most` stretches, sorted, and then NaN."""
    lengths = (ends - starts)[:, None]
    stretches = np.minimum(lengths, most)
    steps = np.minimum(np.arange(stretches.max() + 1), stretches)
    edges = starts[:, None] + steps * lengths // stretches
    sums = np.add.reduceat(np.append(values, 0.0), edges.ravel()).reshape(edges.shape)[:, :-1]
    sizes = np.diff(edges)
    return np.sort(np.divide(sums, sizes, out=np.full(sizes.shape, np.nan), where=sizes > 0))


def _quantile(rows: Floats, share: float) -> Floats:
    """Of each row, as `_means` gives them."""
    places = share * (np.count_nonzero(~np.isnan(rows), axis=1) - 1)
    series = np.arange(len(rows))
    below, above = (rows[series, at(places).astype(int)] for at in (np.floor, np.ceil))
    return np.asarray(below + (above - below) * (places % 1))


def _differences(before: Floats, within: Floats, lately: Floats) -> Records:
    """`lately` is where each series stood just before the span."""
    level, median = _quantile(before, 0.5), _quantile(within, 0.5)
    mean = np.nanmean(within, axis=1)
    old_spread, new_spread = _spread(before, level), _spread(within, median)
    height = np.maximum.reduce([abs(mean), abs(median), new_spread])
    floor = _LEAST_SHARE_OF_LEVEL * np.where(level, abs(level), height / _RISE_FROM_NOTHING)
    usual = np.maximum(old_spread, floor)

    distance = abs(median - level)
    shift = np.clip(abs(median - lately), _SHARE_FOR_OLD_NEWS * distance, distance)
    burst = _SHARE_FOR_A_BURST * abs(mean - level)
    # A burst to one side widens the spread too, but where it moves the mean, that tells it better.
    is_centred = abs(mean - level) < usual
    noise = _SHARE_FOR_NOISE * (new_spread - old_spread) * is_centred
    size = np.maximum.reduce([shift, burst, noise])
    of_spread = noise > np.maximum(shift, burst)

    found = np.zeros(len(before), DIFFERENCE)
    spread = np.where((size < _SMALL_MOVE * abs(level)) | (level == 0), usual, old_spread)
    found["importance"] = uncompiled(importance_of)(size, spread, level)
    found["before"] = np.where(of_spread, old_spread, level)
    found["after"] = np.select([of_spread, shift >= burst], [new_spread, median], mean)
    found["of_spread"], found["compared"] = of_spread, True
    found["old_level"], found["old_spread"], found["new_level"] = level, old_spread, median
    return found


def _spread(rows: Floats, centres: Floats) -> Floats:
    """A standard deviation with rare ticks and earlier upsets in it, but not one wild point."""
    deviations = np.sort(abs(rows - centres[:, None]))
    large, largest = _quantile(deviations, 0.98), _quantile(deviations, 1.0)
    limit = np.minimum(np.where(large, _WILD * large, largest), largest) + _TINY
    shares = np.minimum(deviations, limit[:, None]) / limit[:, None]  # whose squares are finite
    return np.asarray(np.sqrt(np.nanmean(shares**2, axis=1)) * limit)
