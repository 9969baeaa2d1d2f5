"""Method `paper`: a change is a sudden move of the window's normalized entropy."""

from typing import Any

from entrowatch.compiled import kernel
from entrowatch.detection.auto.sides import describe_change
from entrowatch.detection.findings import LEVEL_DOWN, LEVEL_UP, SHAPE
from entrowatch.detection.relevance import hold, is_wanted
from entrowatch.detection.response import LEAST_MOVE, MOVE_POINTS
from entrowatch.detection.robust import as_int64
from entrowatch.detection.state import PERSISTENCE, entropy_ago


@kernel
def watch(state: Any, settings: Any, finding: Any) -> float:
    """The score of the latest point. A change is put up for release."""
    if state.count < state.resting:
        return 0.0
    move, length = 0.0, 0
    for ago in range(1, MOVE_POINTS + 1):
        since = abs(entropy_ago(state, 0) - entropy_ago(state, ago))
        if move < LEAST_MOVE and since > move:
            move, length = since, ago
    if move >= LEAST_MOVE:
        # The entropy moves again when the last old point leaves the window, which is no news.
        state.resting = state.count + settings.window + PERSISTENCE
        describe_change(state, length, as_int64(SHAPE), move / LEAST_MOVE, finding)
        shift = finding.new_level - finding.old_level
        if abs(shift) > 2 * finding.before_spread:
            finding.kind = LEVEL_UP if shift > 0 else LEVEL_DOWN
        if is_wanted(settings, finding):
            hold(state, finding, settings.min_points)
    return move / LEAST_MOVE
