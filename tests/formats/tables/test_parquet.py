import gzip
import io
import signal
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from entrowatch.formats.errors import InputError, TooLarge
from entrowatch.formats.limits import Limits
from entrowatch.formats.tables import TableOptions, isolation
from entrowatch.formats.tables.context import Context
from tests.support.tables import points, read, read_points

A, B = "2025-03-14T09:00:00Z", "2025-03-14T09:01:00Z"
MOMENTS = [datetime(2025, 3, 14, 9, minute, tzinfo=UTC) for minute in (0, 1)]
POINTS = [("cpu", A, 1.125), ("cpu", B, 2.0)]
LIMITS = Limits(decompressed_bytes=2**20, points=10_000)


def parquet(columns, **settings):
    pq.write_table(pa.table(columns), file := io.BytesIO(), **settings)
    return file.getvalue()


TIMES = {
    "utc": pa.array(MOMENTS, pa.timestamp("ms", "UTC")),
    "zoned": pa.array(MOMENTS, pa.timestamp("ns", "Asia/Tokyo")),
    "naive": pa.array(MOMENTS, pa.timestamp("us")),
    "text": [A, B],
    "seconds": [1741942800, 1741942860],
    "milliseconds as floats": [1741942800e3, 1741942860e3],
}
VALUES = {
    "float64": [1.125, 2.0],
    "float32": pa.array([1.125, 2], pa.float32()),
    "float16": np.array([1.125, 2], np.float16),
    "decimal": [Decimal("1.125"), Decimal("2.000")],
    "duration": [timedelta(seconds=1.125), timedelta(seconds=2)],
}


@pytest.mark.parametrize("kind", TIMES)
def test_kinds_of_time(kind):
    assert read_points(parquet({"time": TIMES[kind], "cpu": VALUES["float64"]})) == POINTS


@pytest.mark.parametrize("decimal", [None, "comma"])
@pytest.mark.parametrize("kind", VALUES)
def test_kinds_of_number(kind, decimal):
    assert read_points(parquet({"time": MOMENTS, "cpu": VALUES[kind]}), decimal=decimal) == POINTS


@pytest.mark.parametrize("compression", ["none", "snappy", "gzip", "zstd", "brotli", "lz4"])
def test_compressions(compression):
    data = parquet({"time": MOMENTS, "cpu": [1.125, 2]}, compression=compression)
    assert read_points(data) == read_points(gzip.compress(data)) == POINTS


def test_floats_keep_their_bits():
    values = np.random.default_rng(1).integers(0, 2**63 - 2**52, 60_000).view(np.float64)
    assert read(parquet({"value": values})).values.tobytes() == values.tobytes()


def test_a_stored_number_reads_one_way_beside_a_typed_one():
    assert read(parquet({"a": [1.234], "b": ["2,5"]})).values.tolist() == [1.234, 2.5]


def test_the_zone_is_for_times_that_have_none():
    for kind, first in (("naive", "2025-03-14T08:00:00Z"), ("zoned", A)):
        data = parquet({"time": TIMES[kind], "cpu": [1, 2]})
        assert read_points(data, timezone="+01:00")[0][1] == first


def test_date_and_time_in_columns_of_their_own():
    columns = {"day": [date(2025, 3, 14)] * 2, "at": [time(9), time(9, 1)], "cpu": [1.125, 2]}
    assert read_points(parquet(columns)) == POINTS


@pytest.mark.parametrize("index", [None, [3, 8, 9], pd.date_range(A, periods=3, freq="min")])
def test_a_frame_gives_what_its_csv_gives(index):
    columns = {"host": pd.Categorical(["a", "b", "a"]), "cpu": [1.5, None, 3], "mem": [4, 5, 6]}
    frame = pd.DataFrame(columns, index)
    assert read_points(frame.to_parquet()) == read_points(frame.to_csv())
    assert len(read(frame.to_parquet())) == 5


def test_nested_columns():
    cpu = [{"user": 1, "idle": 2}, None]
    batch = read(parquet({"time": MOMENTS, "trace": [[1], []], "cpu": cpu, "mem": [3, 4]}))
    assert points(batch) == [("cpu.user", A, 1), ("cpu.idle", A, 2), ("mem", A, 3), ("mem", B, 4)]
    assert "not read: 'trace'" in batch.refusals[0].message


def test_names_stored_as_bytes():
    assert read(parquet({"series": [b"cpu", b"caf\xe9"], "value": [1, 2]})).series == [
        "cpu",
        "caf�",
    ]


def test_a_bad_cell_is_reported_by_row():
    data = parquet({"value": ["1"] * 60_000 + ["high"]}, row_group_size=7000)
    assert read(data).refusals[0].message == "row 60001: 'high' is not a number"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (parquet({"value": [1, 2]})[:-20], "damaged, cut short"),
        (parquet({"value": pa.array([], pa.float64())}), "empty"),
        (parquet({"values": [[1, 2]]}), "only lists"),
    ],
    ids=["cut", "no rows", "lists"],
)
def test_what_is_no_table_gets_its_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


def test_any_damage_gives_a_batch_or_a_cause():
    columns = {"time": MOMENTS, "host": ["a", None], "value": [Decimal("1.5"), Decimal(2)]}
    whole, causes = parquet(columns, compression="none", store_schema=False), []
    for at in range(5, len(whole)):
        try:
            read(whole[:at] + bytes([whole[at] ^ 0x15]) + whole[at + 1 :])
        except InputError as error:
            causes.append(str(error))
    assert causes
    assert all(map(str.isprintable, causes))


def test_an_upload_gives_the_same_points_and_errors():
    data = parquet({"time": MOMENTS, "cpu": [1.125, 2]})
    assert points(read(data, LIMITS)) == POINTS
    with pytest.raises(InputError, match="no column 'mem'") as refusal:
        read(data, LIMITS, value_column="mem")
    assert refusal.value.field == "--value-column"


def one_text_in_every_row():
    names = pa.DictionaryArray.from_arrays(np.zeros(10_000, np.int32), ["x" * 500_000])
    return parquet({"series": names, "value": np.ones(10_000)}, store_schema=False)


BOMBS = {
    "rows": (lambda: parquet({"value": np.zeros(10**6)}), "10,000 points"),
    "bytes": (lambda: parquet({"note": ["x" * 2**21], "value": [1]}), "after decompression"),
    "five gigabytes of one text": (one_text_in_every_row, "too much memory"),
}


@pytest.mark.parametrize("bomb", BOMBS)
def test_a_small_upload_that_unpacks_to_too_much_is_refused(bomb):
    make, cause = BOMBS[bomb]
    data = make()
    assert len(data) < LIMITS.decompressed_bytes
    with pytest.raises(TooLarge, match=cause):
        read(data, LIMITS)


def test_a_crash_of_the_reader_is_the_files_fault():
    class Crash:
        def __reduce__(self):
            return signal.raise_signal, (signal.SIGKILL,)

    with pytest.raises(InputError, match="damaged, or takes too much memory"):
        isolation.read_isolated(Crash(), b"", Context(TableOptions(), LIMITS, "value"))


def test_a_reader_that_takes_too_long_is_ended(monkeypatch):
    monkeypatch.setattr(isolation, "_SECONDS", 0.01)
    with pytest.raises(TooLarge, match="too long"):
        read(parquet({"value": [1]}), LIMITS)
