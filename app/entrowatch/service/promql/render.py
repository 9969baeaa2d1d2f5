"""Results in the JSON of Prometheus: times are numbers of seconds, values are strings."""

import math
from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np

from entrowatch.service.promql.samples import Series, Steps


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
    # Formatting all numbers in one call, and quoting afterwards, is several times as fast.
    numbers = np.column_stack((series.times / 1000, series.values)).ravel().tolist()
    texts = (msgspec.json.encode(numbers)[1:-1] + b",").replace(b".0,", b",").split(b",")[:-1]
    return b"[%s]" % ((b'[%s,"%s"],' * len(series.times)) % tuple(texts))[:-1]
