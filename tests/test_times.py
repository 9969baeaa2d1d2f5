from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from entrowatch.times import (
    EARLIEST,
    LATEST,
    SECOND,
    format_time,
    from_unix,
    from_unix_array,
    parse_duration,
    parse_time,
)

MOMENT = 1_700_000_000_250_000_000


@pytest.mark.parametrize(
    "written",
    [
        1_700_000_000.25,
        1_700_000_000_250,
        1_700_000_000_250_000,
        MOMENT,
        " 1700000000.25 ",
        "1.70000000025e9",
        "2023-11-14T22:13:20.25Z",
        "2023-11-14t23:13:20.250+01:00",
        "2023-11-14 22:13:20.25",
        datetime(2023, 11, 14, 22, 13, 20, 250_000, UTC),
    ],
)
def test_spellings_of_one_moment(written):
    assert parse_time(written) == MOMENT


@pytest.mark.parametrize(
    "written",
    ["", "noon", "2023-02-30", "0001-01-01T00:00+23:00", "9999-12-31", "1e999", 1e10, np.nan],
)
def test_bad_times(written):
    with pytest.raises(ValueError, match=r"RFC 3339|outside"):
        parse_time(written)


@given(st.integers(EARLIEST, LATEST))
def test_a_formatted_time_reads_back_exactly(time):
    assert parse_time(format_time(time)) == time


def test_formatting_drops_idle_decimals():
    assert format_time(0) == "1970-01-01T00:00:00Z"
    assert format_time(MOMENT) == "2023-11-14T22:13:20.250Z"
    assert format_time(SECOND + 1) == "1970-01-01T00:00:01.000000001Z"


def outcome(convert):
    try:
        return convert()
    except ValueError:
        return None


edges = st.builds(
    lambda edge, offset: edge + offset,
    st.sampled_from([10**11, 10**14, 10**17, 9 * 10**9, 9 * 10**12, 9 * 10**15, LATEST, EARLIEST]),
    st.integers(-2, 2),
)


@given(st.integers(-(2**63), 2**63 - 1) | st.floats() | st.floats(1e9, 2e12) | edges)
def test_a_column_is_read_as_its_numbers_are_one_by_one(number):
    # A column's sizes are judged as floats, which blurs the last digits around these bounds.
    assume(isinstance(number, float) or abs(float(number)) not in (1e17, float(LATEST)))
    as_column = outcome(lambda: int(from_unix_array(np.array([number]))[0]))
    assert as_column == outcome(lambda: from_unix(number))


@pytest.mark.parametrize("written", [5400, "5400", "90m", "1h30m", "1.5h", timedelta(minutes=90)])
def test_spellings_of_one_duration(written):
    assert parse_duration(written) == 5400


@pytest.mark.parametrize("written", ["", "-1", "5 parsecs", "h", "1e99", "1h30"])
def test_bad_durations(written):
    with pytest.raises(ValueError, match="not a duration"):
        parse_duration(written)
