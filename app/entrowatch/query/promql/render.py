"""Results in the JSON of Prometheus: times are numbers of seconds, values are strings."""

import math
from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np

from entrowatch.query.promql.samples import Series, Steps, Times, Values


def number(value: float, steps: Steps) -> dict[str, Any]:
    times = steps.between(steps.first, steps.last)
    series = Series({}, times, np.full(len(times), value))
    return matrix([series]) if steps.size else _result("scalar", _only_pair(series))


def vector(found: Sequence[Series]) -> dict[str, Any]:
    return _result("vector", [{"metric": one.labels, "value": _only_pair(one)} for one in found])


def matrix(found: Sequence[Series]) -> dict[str, Any]:
    return _result(
        "matrix", [{"metric": one.labels, "values": msgspec.Raw(_pairs(one))} for one in found]
    )


def format_value(value: float) -> str:
    if math.isfinite(value):
        return repr(value).removesuffix(".0")
    return "NaN" if math.isnan(value) else "+Inf" if value > 0 else "-Inf"


def _result(kind: str, result: Any) -> dict[str, Any]:
    return {"resultType": kind, "result": result}


def _only_pair(series: Series) -> tuple[float, str]:
    return _pair(int(series.times[0]), float(series.values[0]))


def _pair(time: int, value: float) -> tuple[float, str]:
    return time / 1000 if time % 1000 else time // 1000, format_value(value)


def _pairs(series: Series) -> bytes:
    if not np.isfinite(series.values).all():
        return msgspec.json.encode(list(map(_pair, series.times.tolist(), series.values.tolist())))
    # Formatting a column in one call, and quoting afterwards, is several times as fast.
    seconds, rest = np.divmod(series.times, 1000)
    times = _column(series.times / 1000 if rest.any() else seconds)
    template = b"[[" + times.replace(b",", b',"%s"],[') + b',"%s"]]'
    return template % tuple(_column(series.values).split(b","))


def _column(numbers: Times | Values) -> bytes:
    """With commas between, and whole numbers without their `.0`."""
    text = msgspec.json.encode(numbers.tolist())[1:-1]
    whole = np.trunc(numbers) == numbers
    return text.replace(b".0,", b",").removesuffix(b".0") if whole.any() else text
