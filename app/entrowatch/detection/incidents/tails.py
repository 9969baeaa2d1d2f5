"""How rare a deviation is for one series, by the deviations that it has shown before."""

import math
from typing import Annotated

from entrowatch.compiled import inlined, kernel
from entrowatch.structs import Floats

LEAST_SIZE = 3.0
"""Deviations of fewer scales than this are ordinary, however seldom they come."""

_STEPS = 12
"""Of half an octave each."""
_UNSCALED_POINTS = 32
_SCALE_POINTS = 3000
_MOST_SCALES_LEARNT = 20.0
_TAIL_POINTS = 1200
_FADE_EVERY = 32
_TAIL_POWER = 4.0
"""One deviation makes larger ones likelier too, by this power of their ratio."""
_NEVER = 0.05
_PRIOR = 2.0
"""Every series is taken to have shown this many deviations of the least size."""
_ORDINARY = 5.0
"""Nats. What happens once in 150 points is no surprise."""
_PLAIN_SIZE = 8.0
"""A deviation of more scales than this gains by its size, and one of fewer loses."""
_MOST_FOR_SIZE = 3.0


class Tail:
    scale: float  # the root mean square of the deviations
    reached: Annotated[Floats, ("<f4", _STEPS)]  # how often each step of size was, of late


@inlined
def surprise(tail: Tail, deviation: float, least_scale: float, count: int) -> float:
    """Nats beyond the ordinary, or 0. The deviation is counted too."""
    if count % _FADE_EVERY == 0:
        for step in range(_STEPS):
            tail.reached[step] *= 1 - _FADE_EVERY / _TAIL_POINTS
    scale = max(tail.scale, least_scale)
    if deviation <= LEAST_SIZE * scale or count <= _UNSCALED_POINTS:
        return 0.0
    return _weigh(tail, min(deviation / scale, 1e6), count)


@inlined
def learn_scale(tail: Tail, deviation: float, count: int) -> None:
    share = 1 / min(count, _SCALE_POINTS)
    # In ratios, because the squares of large values overflow.
    if deviation > 1e6 * tail.scale:
        tail.scale = deviation * math.sqrt(share)
    elif tail.scale > 0:
        size = deviation / tail.scale
        size = min(size, _MOST_SCALES_LEARNT) if count > _UNSCALED_POINTS else size
        tail.scale *= math.sqrt(1 + share * (size * size - 1))


@kernel
def _weigh(tail: Tail, size: float, count: int) -> float:
    place = min(2 * math.log2(size / LEAST_SIZE), _STEPS - 1.001)
    below = int(place)
    lower, upper = tail.reached[below] + _NEVER, tail.reached[below + 1] + _NEVER
    seen = lower * (upper / lower) ** (place - below) + _PRIOR * (LEAST_SIZE / size) ** _TAIL_POWER
    nearly = math.exp2((place - below - 1) * _TAIL_POWER / 2)
    for step in range(_STEPS):
        if step <= below:
            tail.reached[step] += 1
        else:
            tail.reached[step] += nearly
            nearly *= 2 ** (-_TAIL_POWER / 2)
    points = _TAIL_POINTS * (1 - math.exp(-count / _TAIL_POINTS))
    for_size = min(math.log(size / _PLAIN_SIZE), _MOST_FOR_SIZE)
    return max(math.log(points / seen) - _ORDINARY + for_size, 0.0)
