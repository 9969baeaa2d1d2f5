"""How the normalized entropy responded to a change: the paper's Table 1 and equation 12."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

LEAST_MOVE = 0.15
"""How far the entropy must move, within `MOVE_POINTS` points, to count as a response."""
MOVE_POINTS = 3


class Response(NamedTuple):
    """Indexes are positions in the entropy array; `duration` is so far, unless it has `ended`."""

    start: int
    duration: int
    ended: bool
    extremum: float
    extremum_index: int


def paper_response(entropy: NDArray[np.float64], at: int, window: int) -> Response | None:
    """The response to a change at position `at`; None if the entropy stayed level or is unknown.

    It starts when the entropy is `LEAST_MOVE` from where it stood before the change. It ends
    when the last old point leaves the window, which shows as a second jump, or failing that when
    the entropy is back for good. The extremum is the value farthest from the old level within
    one window to either side.
    """
    if not 0 < at < len(entropy) or np.isnan(entropy[at - 1]):
        return None
    old_level = entropy[at - 1]
    away = np.flatnonzero(np.abs(entropy[at : at + window] - old_level) >= LEAST_MOVE)
    if not len(away):
        return None
    start = at + int(away[0])
    moves = np.abs(np.diff(entropy[start : at + window + MOVE_POINTS]))
    late = max(at + window // 2 - start, 0)
    if len(entropy) < at + window:
        end = len(entropy)
    elif len(moves) > late and moves[late:].max() >= LEAST_MOVE:
        end = start + late + int(moves[late:].argmax()) + 1
    else:
        end = at + int(away[-1]) + 1
    first = max(at - window, 0)
    peak = first + int(np.nanargmax(np.abs(entropy[first : at + window + 1] - old_level)))
    return Response(start, end - start, len(entropy) >= at + window, float(entropy[peak]), peak)
