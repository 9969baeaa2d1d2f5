from statistics import fmean

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from entrowatch.query.promql.plan import parse_query
from entrowatch.query.promql.samples import Allowance, Series, Steps
from entrowatch.query.promql.windows import FUNCTIONS, over_time

PLAINLY = {
    "avg_over_time": fmean,
    "count_over_time": len,
    "last_over_time": lambda values: values[-1],
    "max_over_time": max,
    "min_over_time": min,
    "sum_over_time": sum,
}
TIMES = st.integers(-60, 60)
PIECES = [
    *"()[]{},+-*/^@#:\"'`\\\n",
    *("x", "1", "1e400", "NaN", "5m", '"a"', "=~", "=", "==", "> bool", "offset", "by", "or"),
    *("sum", "max_over_time", "x[5m]", "(x)", "__string0__", "é"),
]


@given(
    st.sampled_from(sorted(FUNCTIONS)),
    st.lists(st.tuples(TIMES, st.integers(-99, 99)), min_size=1, max_size=30).map(sorted),
    st.tuples(TIMES, TIMES).map(sorted),
    st.integers(1, 25),
    st.integers(1, 40),
)
def test_windows_agree_with_a_plain_loop(function, samples, span, step, width):
    times, values = np.array(samples).T
    series = Series({}, times, values.astype(float))
    found = over_time(series, function, width, Steps.over(*span, step), Allowance())
    expected = {
        at: PLAINLY[function](inside)
        for at in range(span[0], span[1] + 1, step)
        if (inside := [value for time, value in samples if at - width < time <= at])
    }
    assert dict(zip(found.times, found.values, strict=True)) == pytest.approx(expected)


@given(st.lists(st.sampled_from(PIECES), max_size=8).map(" ".join))
def test_any_text_is_planned_or_refused(text):
    try:
        parse_query(text)
    except ValueError as error:
        assert str(error)
