"""Method `paper`: a change is a sudden move of the window's normalized entropy."""

from entrowatch.compiled import kernel
from entrowatch.detection.auto.expectation.model import Model
from entrowatch.detection.auto.onset.sides import describe_change
from entrowatch.detection.auto.relevance.pending import Pending, hold, is_wanted, release
from entrowatch.detection.auto.relevance.verdict import Learnt, rate_finding
from entrowatch.detection.findings import SHAPE, Finding, is_level, level_kind
from entrowatch.detection.recent import PERSISTENCE, Recent, entropy_ago, value_ago
from entrowatch.detection.response import LEAST_MOVE, MOVE_POINTS
from entrowatch.detection.settings import Packed


class Responses:
    resting: int  # the count of points until which there is no other
    pending: Pending


@kernel
def watch(
    responses: Responses,
    model: Model,
    learnt: Learnt,
    recent: Recent,
    settings: Packed,
    finding: Finding,
) -> tuple[float, bool]:
    """The latest point's score, and whether `finding` now holds a change."""
    pending = responses.pending
    move, length = _move(recent) if recent.count >= responses.resting else (0.0, 0)
    if move >= LEAST_MOVE:
        # The entropy moves again when the last old point leaves the window, which is no news.
        responses.resting = recent.count + settings.window + PERSISTENCE
        describe_change(model, recent, SHAPE, length, finding)
        finding.score = move / LEAST_MOVE
        shift = finding.new_level - finding.old_level
        if abs(shift) > 2 * finding.before_spread:
            finding.kind = level_kind(shift)
        rate_finding(learnt, recent, finding)
        if is_wanted(settings, finding):
            hold(pending, recent, finding, 0.0)
    elif pending.waiting and is_level(pending.finding):
        value, held = value_ago(recent, 0), pending.finding
        pending.waiting = abs(value - held.new_level) < abs(value - held.old_level)
    return move / LEAST_MOVE, pending.waiting and release(pending, recent, settings, finding)


@kernel
def _move(recent: Recent) -> tuple[float, int]:
    """The first move of the entropy that is large enough, or else the largest, and its points."""
    move, length = 0.0, 0
    for ago in range(1, MOVE_POINTS + 1):
        since = abs(entropy_ago(recent, 0) - entropy_ago(recent, ago))
        if move < LEAST_MOVE and since > move:
            move, length = since, ago
    return move, length
