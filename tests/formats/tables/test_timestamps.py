from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from entrowatch.formats.errors import InputError
from entrowatch.times import parse_time
from tests.support.tables import read, read_points


def table(cells):
    return "time\tvalue\n" + "".join(f"{cell}\t1\n" for cell in cells)


def times(cells, **options):
    return [time for _, time, _ in read_points(table(cells), **options)]


@pytest.mark.parametrize(
    "cell",
    [
        "2025-03-14T21:05:00Z",
        "2025-03-14t21:05:00.000z",
        "2025-03-14 21:05",
        "2025-03-14 21:05:00,000",
        "2025-03-15T02:35:00+05:30",
        "2025-03-14 16:05:00 -0500",
        "2025-03-14 22:05:00+01",
        "2025-03-14 21:05:00 +0000 UTC",
        "2025-03-14 22:05:00 CET",
        "2025-03-14 22:05:00 Europe/Berlin",
        "2025-03-14T22:05+01:00[Europe/Berlin]",
        "2025/3/14 21:05",
        "20250314T210500Z",
        "20250314210500",
        "14.03.2025 21:05",
        "14.3.25, 21.05.00",
        "14/03/2025 21:05:00",
        "3/14/2025 9:05 PM",
        "3/14/25, 9:05:00\u202fpm",
        "14 Mar 2025 21:05",
        "14-MAR-25 21:05:00",
        "14. März 2025 21:05",
        "March 14th, 2025 at 9:05 p.m.",
        "Mar 14, 2025 @ 21:05:00.000",
        "Fri, 14 Mar 2025 21:05:00 GMT",
        "Fri Mar 14 21:05:00 UTC 2025",
        "Fri Mar 14 2025 22:05:00 GMT+0100 (Central European Standard Time)",
        "[14/Mar/2025:21:05:00 +0000]",
        "2025年3月14日 21:05",
        "1741986300",
        "1741986300.0",
        "1741986300000",
        "1741986300000000000",
        "1,741,986,300",
        "45730.8784722222",
        "45730,87847",
    ],
)
def test_spellings(cell):
    assert times([cell]) == ["2025-03-14T21:05:00Z"]


@pytest.mark.parametrize(
    "cell", ["2025-03-14T21:05:00.123456789Z", "1741986300123456789", "1741986300.123", "0", "-5"]
)
def test_a_time_is_the_one_that_the_api_reads(cell):
    assert read(table([cell])).times.tolist() == [parse_time(cell)]


@pytest.mark.parametrize(
    "cell",
    [
        "2025-02-29",
        "2025-13-01",
        "2025-03-14 25:00",
        "31/31/2025",
        "9999-01-01",
        "9" * 19,
        "9" * 40,
    ],
)
def test_an_impossible_time_is_reported(cell):
    batch = read(table(["2025-03-14", "2025-03-15", cell]))
    assert [refusal.message for refusal in batch.refusals] == [f"line 4: '{cell}' is not a time"]


@given(
    st.lists(st.datetimes(datetime(1970, 1, 1), datetime(2068, 1, 1)), min_size=1, max_size=6),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f", "%m/%d/%y %I:%M:%S.%f %p", "%d %B %Y %H:%M:%S.%f"]),
)
def test_what_strftime_writes_comes_back(moments, spelling):
    moments.sort()
    batch = read(table(moment.strftime(spelling) for moment in moments), date_order="mdy")
    assert batch.times.tolist() == list(map(parse_time, moments))


def test_an_open_date_order_is_asked_for():
    cells = ["03/03/2025", "03/04/2025"]
    with pytest.raises(InputError, match=r"line 3: '03/04/2025' may have .* --date-order"):
        times(cells)
    assert times(cells, date_order="dmy")[1] == "2025-04-03T00:00:00Z"
    assert times(cells, date_order="mdy")[1] == "2025-03-04T00:00:00Z"


def test_the_last_row_of_a_long_file_settles_the_first():
    batch = read(table(["03/04/2025"] * 100_000 + ["03/13/2025"]))
    assert batch.times[0] == parse_time("2025-03-04")


def test_contradictions_are_refused():
    with pytest.raises(InputError, match="both '13/04/2025' in line 3 and '04/14/2025' in line 4"):
        times(["03/04/2025", "13/04/2025", "04/14/2025"])
    with pytest.raises(InputError, match="line 2: '13/04/2025' is not in mdy order"):
        times(["13/04/2025"], date_order="mdy")


def test_the_zone_is_for_times_that_name_none():
    cells = ["2025-03-14 09:00", "2025-03-14 09:00Z", "1741986300"]
    expected = ["2025-03-14T08:00:00Z", "2025-03-14T09:00:00Z", "2025-03-14T21:05:00Z"]
    assert times(cells, timezone="europe/berlin") == times(cells, timezone="+01:00") == expected


def test_an_abbreviation_of_several_zones_is_asked_for():
    with pytest.raises(InputError, match=r"line 2: .*IST.*--timezone"):
        times(["2025-03-14 09:00 IST"])
    assert times(["2025-03-14 09:00 IST"], timezone="Asia/Kolkata") == ["2025-03-14T03:30:00Z"]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("day", [datetime(2025, 3, 29), datetime(2025, 10, 25)])
def test_summer_time_begins_and_ends_without_a_lost_or_repeated_point(day, order):
    moments = [day.replace(tzinfo=UTC) + timedelta(minutes=20 * n) for n in range(150)]
    walls = [f"{m.astimezone(ZoneInfo('Europe/Berlin')):%Y-%m-%d %H:%M}" for m in moments]
    rows = [f"{name},{wall},1\n" for wall in walls for name in "ab"]
    batch = read("".join(rows[::order]), timezone="Europe/Berlin")
    assert batch.times.tolist() == [parse_time(moment) for moment in moments for _ in "ab"]
