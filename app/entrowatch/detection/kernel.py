"""One step of the detector: a point goes in, a score and perhaps a finding come out."""

from typing import Any

import numpy as np

from entrowatch.compiled import kernel
from entrowatch.detection.findings import CHANGE, FINDING, LEVEL_DOWN, LEVEL_UP

__all__ = ["FINDING", "STATE", "STATE_VERSION", "step"]

_KEPT = 64
_RUN = 4

STATE_VERSION = 1
STATE = np.dtype(
    [
        ("count", "<i8"),
        ("start", "<i8"),
        ("values", "<f8", _KEPT),
        ("times", "<i8", _KEPT),
        ("entropies", "<f8", _KEPT),
    ],
    align=True,
)


@kernel
def step(
    state: Any, settings: Any, time: int, value: float, entropy: float, finding: Any
) -> tuple[float, bool]:
    """Report a run of points that all lie far to one side of those before them."""
    now = state.count
    state.count += 1
    state.values[now % _KEPT] = min(max(value, -1e150), 1e150)
    state.times[now % _KEPT] = time
    state.entropies[now % _KEPT] = entropy
    onset = now - _RUN + 1
    first = max(state.start, now - _KEPT + 1)
    if onset - first < 20:
        return 0.0, False
    low, high, new_low, new_high = np.inf, -np.inf, np.inf, -np.inf
    for i in range(first, onset):
        low, high = min(low, state.values[i % _KEPT]), max(high, state.values[i % _KEPT])
    for i in range(onset, now + 1):
        new_low = min(new_low, state.values[i % _KEPT])
        new_high = max(new_high, state.values[i % _KEPT])
    gap = max(new_low - high, low - new_high)
    if gap <= 0:
        return 0.0, False
    score = min(4 * gap / (high - low), 99.0)
    if score < 1:
        return score, False
    state.start = onset
    finding.type, finding.kind = CHANGE, LEVEL_UP if new_low > high else LEVEL_DOWN
    finding.change_index, finding.detected_index = onset, now
    finding.change_time, finding.detected_time = state.times[onset % _KEPT], time
    finding.score, finding.expected = score, np.nan
    finding.before_median, finding.before_spread = (low + high) / 2, (high - low) / 4
    finding.after_median, finding.after_spread = (new_low + new_high) / 2, (new_high - new_low) / 2
    finding.before_entropy, finding.after_entropy = state.entropies[(onset - 1) % _KEPT], entropy
    finding.before_slope = finding.after_slope = 0.0
    return score, True
