"""All that the detector remembers of one series: a fixed-size record, all zeros when fresh."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.findings import FINDING

STATE_VERSION = 2
"""Raise this with any change to the record's layout or meaning."""

KEPT = 288
"""How many recent values are kept: the longest stretch in which a change is sought."""
REACH = 128
"""How many of them also have their time kept, which bounds how far back an onset can lie."""
PERSISTENCE = 5
"""The fewest points that make a regime. Anything shorter is a spike."""

SHORT_SLOTS, DAY_SLOTS, WEEK_SLOTS = 60, 288, 168
SCREEN_EDGES, SCREEN_SUMS = 7, 8
BURST_CLASSES = 11
HABITS = 12
ENTROPY_UNITS = 10_000


def _record(*fields: tuple[Any, ...]) -> np.dtype[np.void]:
    return np.dtype(list(fields), align=True)


_CYCLE = _record(
    ("position", "<f8"),  # within the current slot, 0 to 1
    ("slots_per_ns", "<f8"),
    ("error_level", "<f8"),  # a forecast is allowed to follow the level slowly
    ("last_error", "<f8"),
    ("error_sum", "<f8"),
    ("error_squares", "<f8"),
    ("error_steps", "<f8"),  # the sum of the distances between misses
    ("rival_sum", "<f8"),
    ("rival_squares", "<f8"),
    ("slot_sum", "<f8"),
    ("level", "<f8"),  # the series is level + profile
    ("round_level", "<f8"),  # the level when this round began
    ("left", "<f4"),  # the profile around the current slot, as it was before this round
    ("middle", "<f4"),
    ("right", "<f4"),
    ("drift", "<f4"),  # of the level, a slot
    ("last_rise", "<f4"),  # of the level, in the last round
    ("usual_miss", "<f4"),
    ("run_miss", "<f4"),  # the mean miss over the current run of surprises
    ("amplitude", "<f4"),
    ("lead", "<f4"),  # how many slots the series runs ahead of the profile, times `lead_weight`
    ("lead_weight", "<f4"),
    ("slot_points", "<i4"),
    ("judged_points", "<i4"),
    ("first", "<i2"),  # where its slots begin in `profile` and `surprises`
    ("capacity", "<i2"),
    ("slots", "<i2"),  # 0 while unused
    ("slot", "<i2"),
    ("rounds", "<i2"),
    ("run", "<i2"),  # surprises in a row, signed
    ("credit", "<i1"),  # nats by which it has beaten its rival
    ("trusted", "?"),
    ("found", "?"),  # its period was found in the data, and may need correcting
)
_BASELINE = _record(
    ("slope", "<f8"),
    ("slope_estimate", "<f8"),  # `slope` is this once it is significant
    ("usual_step", "<f8"),
    ("resolution", "<f8"),  # differences below this are rounding, not data
    ("due", "<i8"),
    ("slope_weight", "<f4"),
    ("carry", "<f4"),  # the part of a deviation that the next point inherits
    ("correlation", "<f4"),
    ("weight", "<f4"),  # points behind the estimates
    ("level_dependence", "<f4"),
    ("spread_dependence", "<f4"),
    ("fits", "<i4"),
)
_SCREEN = _record(
    ("edges", "<f8", SCREEN_EDGES),
    ("sums", "<f4", SCREEN_SUMS),
    ("costs", "<f4", SCREEN_SUMS),
    ("origin", "<i8"),  # the index at which the trend is taken as zero
    ("due", "<i8"),
    ("trust", "<f4"),
    ("repeat_surprise", "<f4"),
    ("score", "<f4"),  # of the last examination
)
_EXCURSION = _record(
    ("base", "<f8"),
    ("size", "<f8"),
    ("peak", "<f8"),
    ("length", "<i2"),  # 0 while there is none
    ("lapses", "<i2"),
    ("due", "<i2"),
)
_PREVIOUS = _record(
    ("size", "<f8"),
    ("level", "<f8"),  # its median, as sent
    ("way_back", "<f8"),  # the level that it left, less the cycle
    ("detected", "<i8"),  # the count of points then; 0 if there was none
    ("kind", "<u1"),
    ("standing", "?"),  # a change of level that nothing has taken back
    ("may_return", "?"),  # a change of level, and not itself the end of a burst
    ("habitual", "?"),
    ("unmoved", "?"),  # the cycle moved, and the series did not follow
)

STATE = _record(
    # What every step touches comes first, to share cache lines.
    ("count", "<i8"),
    ("start", "<i8"),  # the index at which the current regime began
    ("resting", "<i8"),  # method `paper` is silent until this count
    ("last_value", "<f8"),
    ("repeats", "<i8"),
    ("interval", "<f8"),
    ("head", "<i2"),
    ("cycle_in_use", "<i1"),  # 0 for none, then short, day and week
    ("holding", "?"),  # a change in `held` awaits release
    ("held_as_habit", "?"),
    ("baseline", _BASELINE),
    ("screen", _SCREEN),
    ("excursion", _EXCURSION),
    ("plain_level", "<f8"),
    ("short", _CYCLE),
    ("day", _CYCLE),
    ("week", _CYCLE),
    ("values", "<f8", KEPT),  # less the cycle in use
    ("times", "<i8", REACH),
    ("parts", "<f4", REACH),  # what the cycle took from each value
    ("entropies", "<u2", REACH),  # 0 while the window is unfilled
    ("profile", "<f4", SHORT_SLOTS + DAY_SLOTS + WEEK_SLOTS),
    ("surprises", "<i1", SHORT_SLOTS + DAY_SLOTS + WEEK_SLOTS),
    ("bursts", "<f4", (2, BURST_CLASSES, 2)),  # by direction and length, the two largest
    ("habit_indexes", "<i4", HABITS),
    ("habit_minutes", "<i4", HABITS),
    ("habit_sizes", "<f4", HABITS),
    ("habit_kinds", "<u1", HABITS),
    ("next_habit", "<i1"),
    ("previous", _PREVIOUS),
    ("held", FINDING),
    ("held_level", "<f8"),
    ("hold_points", "<i8"),
)


@inlined
def remember(state: Any, time: int, value: float, part: float, entropy: float) -> None:
    state.head = state.head + 1 if state.head < KEPT - 1 else 0
    state.values[state.head] = value
    state.times[state.count & (REACH - 1)] = time
    if state.cycle_in_use:
        state.parts[state.count & (REACH - 1)] = part
    units = 1 + int(entropy * ENTROPY_UNITS + 0.5) if entropy >= 0 else 0
    state.entropies[state.count & (REACH - 1)] = units
    state.count += 1


@inlined
def value_ago(state: Any, ago: int) -> float:
    at = state.head - ago
    return float(state.values[at if at >= 0 else at + KEPT])


@inlined
def time_ago(state: Any, ago: int) -> int:
    return int(state.times[(state.count - 1 - ago) & (REACH - 1)])


@inlined
def part_ago(state: Any, ago: int) -> float:
    return float(state.parts[(state.count - 1 - ago) & (REACH - 1)]) if state.cycle_in_use else 0.0


@inlined
def entropy_ago(state: Any, ago: int) -> float:
    units = state.entropies[(state.count - 1 - ago) & (REACH - 1)]
    return (int(units) - 1) / ENTROPY_UNITS if units else np.nan


@inlined
def elapsed(earlier: int, later: int) -> float:
    """Nanoseconds between two times, which may be more than int64 holds."""
    return float(later - earlier) if (earlier < 0) == (later < 0) else float(later) - float(earlier)


@kernel
def regime(state: Any) -> NDArray[np.float64]:
    """The kept values of the current regime, oldest first."""
    length = min(state.count - state.start, KEPT)
    values = np.empty(length)
    for i in range(length):
        values[i] = value_ago(state, length - 1 - i)
    return values
