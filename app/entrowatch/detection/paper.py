"""Method `paper`: a change is a sudden move of the window's normalized entropy."""

from entrowatch.compiled import kernel
from entrowatch.detection.auto.expectation.level import follow_level, restart_level
from entrowatch.detection.auto.onset.sides import describe_change
from entrowatch.detection.auto.relevance.importance import rate_finding
from entrowatch.detection.auto.relevance.pending import hold, is_wanted
from entrowatch.detection.findings import LEVEL_DOWN, LEVEL_UP, SHAPE, Finding
from entrowatch.detection.recent import PERSISTENCE, entropy_ago, remember
from entrowatch.detection.response import LEAST_MOVE, MOVE_POINTS
from entrowatch.detection.settings import Packed
from entrowatch.detection.state import State


@kernel
def watch(
    state: State, settings: Packed, time: int, value: float, entropy: float, finding: Finding
) -> float:
    """Take a point and return its score. A change is put up for release."""
    recent, model = state.recent, state.model
    _expect(state, value)
    remember(recent, time, value, 0.0, entropy)
    if recent.count < state.resting:
        return 0.0
    move, length = 0.0, 0
    for ago in range(1, MOVE_POINTS + 1):
        since = abs(entropy_ago(recent, 0) - entropy_ago(recent, ago))
        if move < LEAST_MOVE and since > move:
            move, length = since, ago
    if move >= LEAST_MOVE:
        # The entropy moves again when the last old point leaves the window, which is no news.
        state.resting = recent.count + settings.window + PERSISTENCE
        describe_change(model, recent, SHAPE, length, finding)
        finding.score = move / LEAST_MOVE
        shift = finding.new_level - finding.old_level
        if abs(shift) > 2 * finding.before_spread:
            finding.kind = LEVEL_UP if shift > 0 else LEVEL_DOWN
        rate_finding(state.relevance.shown, recent, finding)
        if is_wanted(settings, finding):
            hold(state.relevance.pending, model, recent, finding, 0.0)
    return move / LEAST_MOVE


@kernel
def _expect(state: State, value: float) -> None:
    """The method needs no expectation, but charts and incidents do, so a plain level is kept."""
    level = state.model.level
    if not state.recent.seen:
        restart_level(level, value)
    state.expected, state.band = level.value, level.band
    follow_level(level, state.model.noise, value, 0.0)
