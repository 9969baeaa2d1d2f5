"""The sparse news that each series gives of itself, from which incidents are made."""

from typing import Annotated

import numpy as np

from entrowatch.compiled import kernel
from entrowatch.detection.findings import CHANGE, LEVEL_DOWN, LEVEL_UP, SPREAD_DOWN, SPREAD_UP
from entrowatch.structs import Floats, Integers, Records, dtype_of
from entrowatch.times import SECOND

PRESENT, LEFT, GREW, ENDED, CHANGED = range(5)
LONGEST_DEPARTURE = 200
WATCH_VERSION = 1

_DAY = 86_400 * SECOND
_BLOCKS = 16
_BLOCK = 32


class Signal:
    time: int
    start: int
    interval: int
    before: float
    after: float
    moved: Annotated[int, "<u8"]
    rose: Annotated[int, "<u8"]
    surprise: Annotated[float, "<f4"]
    importance: Annotated[float, "<f4"]
    type: Annotated[int, "u1"]
    kind: Annotated[int, "u1"]


class Watch:
    count: int
    last_time: int
    interval: float
    present_until: int
    level: float
    edge: float
    peak: float
    peaks: Annotated[Floats, ("<f8", _BLOCKS)]
    away: int
    calm: int
    start: int
    total: float
    told: float


SIGNAL = dtype_of(Signal, packed=True)
WATCH = dtype_of(Watch)


def scan(
    watches: Records,
    settings: Records,
    slots: Integers,
    bounds: Integers,
    times: Integers,
    values: Floats,
    expected: Floats,
    band: Floats,
) -> tuple[Records, Integers]:
    signals, found = np.zeros(len(times), SIGNAL), np.zeros(len(slots) + 1, np.int64)
    _scan(watches, slots, bounds, times, values, signals, found)
    return signals[: found[-1]].copy(), found


def of_findings(findings: Records) -> Records:
    changes = findings[findings["type"] == CHANGE]
    signals = np.zeros(len(changes), SIGNAL)
    signals["type"], signals["kind"] = CHANGED, changes["kind"]
    signals["time"], signals["start"] = changes["detected_time"], changes["change_time"]
    points = np.maximum(changes["detected_index"] - changes["change_index"], 1)
    signals["interval"] = np.maximum((signals["time"] - signals["start"]) // points, 1)
    of_spread = np.isin(changes["kind"], (SPREAD_UP, SPREAD_DOWN))
    signals["before"] = np.where(of_spread, changes["before_spread"], changes["old_level"])
    signals["after"] = np.where(of_spread, changes["after_spread"], changes["new_level"])
    signals["surprise"], signals["importance"] = 8, 1
    return signals


@kernel
def _scan(watches, slots, bounds, times, values, signals, found):
    count = 0
    for row in range(len(slots)):
        watch = watches[slots[row]]
        for at in range(bounds[row], bounds[row + 1]):
            if not np.isnan(values[at]):
                count += _step(
                    watch, times[at], min(max(values[at], -1e300), 1e300), signals[count]
                )
        found[row + 1] = count


@kernel
def _step(watch, time, value, signal):
    if watch.count == 0:
        watch.level = value
    else:
        watch.interval += (time - watch.last_time - watch.interval) / min(watch.count, 16)
    watch.count += 1
    watch.last_time = time
    size = abs(value - watch.level)
    watch.peak = max(watch.peak, size)
    if watch.count % _BLOCK == 0:
        watch.edge += (watch.peak - watch.edge) / min(watch.count // _BLOCK, 16) * (watch.away == 0)
        watch.peak = 0
    edge = max(1.5 * watch.edge, 0.05 * abs(watch.level), 1e-300)
    is_out = watch.count > 100 and size > edge
    watch.level += (value - watch.level) / min(watch.count, 16) * (not is_out)
    kind = -1
    if is_out:
        if watch.away == 0:
            watch.start, watch.total, watch.told = time, 5.0, 0.0
        watch.total += 3 * min(np.log(size / edge), 3)
        watch.calm = 0
        if watch.total > 1.5 * watch.told:
            kind, watch.told = GREW if watch.told else LEFT, watch.total
    if is_out or watch.away:
        watch.away += 1
        watch.calm += not is_out
        if watch.calm > 3 or watch.away > LONGEST_DEPARTURE:
            kind, watch.away, watch.level = ENDED, 0, value
    signal.time, signal.start, signal.interval = time, watch.start, max(watch.interval, 1)
    if kind < 0 and watch.count >= 30 and (watch.present_until == 0 or time >= watch.present_until):
        signal.interval = max(_DAY, min(512 * watch.interval, 1e17))
        signal.start = watch.present_until or time + signal.interval
        kind, watch.present_until = PRESENT, time + signal.interval
    if kind >= 0:
        signal.type, signal.kind = kind, LEVEL_UP if value > watch.level else LEVEL_DOWN
        signal.before, signal.after, signal.surprise = watch.level, value, watch.total
        signal.importance = min(np.log1p(size / edge), 10)
    return kind >= 0
