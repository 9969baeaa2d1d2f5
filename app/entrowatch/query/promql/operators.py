"""What can be done to the series of a selector: compare, calculate, aggregate."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from entrowatch.config.selectors import METRIC
from entrowatch.query.promql.errors import CannotExecute
from entrowatch.query.promql.labels import Labels, sort_key
from entrowatch.query.promql.samples import Series

COMPARISONS: dict[str, np.ufunc] = {
    "==": np.equal,
    "!=": np.not_equal,
    ">": np.greater,
    "<": np.less,
    ">=": np.greater_equal,
    "<=": np.less_equal,
}
ARITHMETIC: dict[str, np.ufunc] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
AGGREGATIONS: dict[str, np.ufunc] = {
    "avg": np.add,
    "count": np.add,
    "max": np.fmax,
    "min": np.fmin,
    "sum": np.add,
}


def calculate(operator: str, left: Any, right: Any) -> Any:
    """Overflow and division by zero give infinities and NaN, as in Prometheus."""
    with np.errstate(all="ignore"):
        return (COMPARISONS.get(operator) or ARITHMETIC[operator])(left, right)


@dataclass(frozen=True)
class WithNumber:
    """An operator between every sample and a number."""

    operator: str
    number: float
    number_first: bool = False
    filters: bool = False
    """A comparison without `bool` keeps the samples that pass, as they are."""

    def __call__(self, found: Sequence[Series]) -> list[Series]:
        results = [self._apply(series) for series in found]
        return [one for one in results if len(one.times)] if self.filters else drop_names(results)

    def _apply(self, series: Series) -> Series:
        sides = (self.number, series.values) if self.number_first else (series.values, self.number)
        result = calculate(self.operator, *sides)
        if self.filters:
            return Series(series.labels, series.times[result], series.values[result])
        return series._replace(values=result.astype(np.float64))


@dataclass(frozen=True)
class Aggregation:
    operator: str
    labels: frozenset[str]
    without: bool

    def __call__(self, found: Sequence[Series]) -> list[Series]:
        groups = defaultdict(list)
        for series in found:
            groups[tuple(sort_key(self._grouping(series.labels)))].append(series)
        return [self._merge(dict(labels), members) for labels, members in groups.items()]

    def _grouping(self, labels: Labels) -> Labels:
        if self.without:
            return {k: v for k, v in labels.items() if k not in self.labels and k != METRIC}
        return {k: v for k, v in labels.items() if k in self.labels}

    def _merge(self, labels: Labels, members: Sequence[Series]) -> Series:
        times = np.concatenate([series.times for series in members])
        order = times.argsort(kind="stable")
        times, starts, counts = np.unique(times[order], return_index=True, return_counts=True)
        if self.operator == "count":
            return Series(labels, times, counts.astype(np.float64))
        values = np.concatenate([series.values for series in members])[order]
        with np.errstate(all="ignore"):
            merged = AGGREGATIONS[self.operator].reduceat(values, starts)
        return Series(labels, times, merged / counts if self.operator == "avg" else merged)


def drop_names(found: Sequence[Series]) -> list[Series]:
    """What has been calculated from a metric is no longer that metric."""
    results = [
        series._replace(labels={k: v for k, v in series.labels.items() if k != METRIC})
        for series in found
    ]
    several_metrics = len({series.labels.get(METRIC) for series in found}) > 1
    if several_metrics and len({frozenset(one.labels.items()) for one in results}) < len(results):
        raise CannotExecute("vector cannot contain metrics with the same labelset")
    return results
