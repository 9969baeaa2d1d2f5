"""From a series' samples to one value a step: the `_over_time` functions."""

from collections.abc import Callable
from functools import partial

import numpy as np

from entrowatch.query.promql.samples import Allowance, Series, Steps, Times, Values

LAST = "last_over_time"
LOOKBACK = 300_000
"""A plain selector is `last_over_time` over this many milliseconds."""

# A power of two, so that scaling by it loses nothing.
_HEADROOM = 2.0**32


def _reduce(operation: np.ufunc, values: Values, starts: Times, stops: Times) -> Values:
    # reduceat takes the stretch from each index to the next, and no index past the end.
    bounds = np.column_stack((starts, stops)).ravel()
    with np.errstate(over="ignore", invalid="ignore"):
        return np.array(operation.reduceat(np.append(values, 0), bounds)[::2])


def _mean(values: Values, starts: Times, stops: Times) -> Values:
    means = _reduce(np.add, values, starts, stops) / (stops - starts)
    if np.isfinite(means).all():
        return means
    return _reduce(np.add, values / _HEADROOM, starts, stops) / (stops - starts) * _HEADROOM


FUNCTIONS: dict[str, Callable[[Values, Times, Times], Values]] = {
    "avg_over_time": _mean,
    "count_over_time": lambda _, starts, stops: (stops - starts).astype(np.float64),
    LAST: lambda values, _, stops: values[stops - 1],
    "max_over_time": partial(_reduce, np.maximum),
    "min_over_time": partial(_reduce, np.minimum),
    "sum_over_time": partial(_reduce, np.add),
}


def over_time(
    series: Series, function: str, width: int, steps: Steps, allowance: Allowance
) -> Series:
    """The function of the samples in (step - width, step], at each step that has any."""
    times = steps.between(int(series.times[0]), int(series.times[-1]) + width - 1)
    starts = series.times.searchsorted(times - width, "right")
    stops = series.times.searchsorted(times, "right")
    filled = stops > starts
    times, starts, stops = times[filled], starts[filled], stops[filled]
    if function != LAST:
        allowance.visit(int((stops - starts).sum()))
    return Series(series.labels, times, FUNCTIONS[function](series.values, starts, stops))
