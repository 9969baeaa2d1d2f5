"""How a summary gives the size of a change."""

import pyarrow as pa
import pytest

import entrowatch


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        (6.1, 14.6, "rose from 6.1 to 14.6 (+139%)"),
        (5, 15, "rose from 5 to 15 (3 times)"),
        (5, 17, "rose from 5 to 17 (3.4 times)"),
        (5, 61, "rose from 5 to 61 (12 times)"),
        (0.5, 835.8, "rose from 0.5 to 836 (1,672 times)"),
        (61, 5, "fell from 61 to 5 (-92%)"),
        (0, 4.2, "rose from 0 to 4.2"),
        (9.94e-22, 4.2, "rose from 0 to 4.2"),
        (4.2, -9.94e-22, "fell from 4.2 to 0 (-100%)"),
        (2, 5e9, "rose from 2 to 5,000,000,000"),
        (1e-22, 5e-22, "rose from 1e-22 to 5e-22 (5 times)"),
        (-5, 61, "rose from -5 to 61"),
    ],
)
def test_a_step(before, after, words):
    values = [float(before)] * 600 + [float(after)] * 30
    [change] = entrowatch.detect(values, series="cpu")
    assert change.summary == f"cpu {words}"

    times = [1_700_000_000 + 60 * row for row in range(len(values))]
    [move] = entrowatch.compare(pa.table({"time": times, "cpu": values}), times[600])
    assert move.summary == f"cpu {words}"
