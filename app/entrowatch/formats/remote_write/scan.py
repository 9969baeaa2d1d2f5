"""One compiled pass over a `prometheus.WriteRequest`.

It copies the samples out, and only notes where labels and metadata lie: labels repeat from one
request to the next, so their bytes are looked up instead of being read again.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import inlined, kernel
from entrowatch.formats.builder import too_many_points
from entrowatch.formats.errors import InputError
from entrowatch.formats.limits import Limits
from entrowatch.formats.protobuf_wire import BROKEN, DELIMITED, FIXED64, VARINT, Bytes, read_field

Table = NDArray[np.int64]

LABELS_START, LABELS_END, LABELS, SAMPLES, HISTOGRAMS = range(5)
"""The columns of `Scan.series`."""

_TIMESERIES, _METADATA = 1 << 3 | DELIMITED, 3 << 3 | DELIMITED
_LABEL, _SAMPLE, _HISTOGRAM = 1 << 3 | DELIMITED, 2 << 3 | DELIMITED, 4 << 3 | DELIMITED
_VALUE, _TIMESTAMP = 1 << 3 | FIXED64, 2 << 3 | VARINT
_FULL = -2


class Scan(NamedTuple):
    series: Table
    """A row for each time series that has samples or histograms."""
    milliseconds: NDArray[np.int64]
    values: NDArray[np.float64]
    metadata: Table
    """The start and end of each metadata message."""


def scan(body: bytes, limits: Limits) -> Scan:
    # A message takes two bytes at least. Rows that are never written to take no memory.
    rows = min(len(body) // 2, limits.points)
    series = np.empty((rows + 1, 5), np.int64)
    samples, metadata = np.empty((rows, 2), np.int64), np.empty((rows, 2), np.int64)
    series_count, sample_count, metadata_count = _scan_request(
        np.frombuffer(body, np.uint8), series, samples, metadata
    )
    if sample_count == BROKEN:
        raise not_a_write_request()
    if sample_count == _FULL:
        raise too_many_points(limits)
    milliseconds, bits = samples[:sample_count].T
    values = bits.copy().view(np.float64)
    return Scan(series[:series_count], milliseconds, values, metadata[:metadata_count])


def not_a_write_request() -> InputError:
    return InputError("the body is not a prometheus.WriteRequest in protobuf")


@kernel
def _scan_request(
    data: Bytes, series: Table, samples: Table, metadata: Table
) -> tuple[int, int, int]:
    """How many rows of each table were filled. The count of samples may be `BROKEN` or `_FULL`."""
    at = series_count = sample_count = metadata_count = 0
    while at < len(data):
        tag, start, at = read_field(data, at, len(data))
        if at == BROKEN:
            return 0, BROKEN, 0
        if tag == _TIMESERIES:
            row = series[series_count]
            sample_count = _scan_series(data, start, at, row, samples, sample_count)
            if sample_count < 0:
                return 0, sample_count, 0
            series_count += row[SAMPLES] + row[HISTOGRAMS] > 0
            if series_count == len(series):
                return 0, _FULL, 0
        elif tag == _METADATA:
            if metadata_count == len(metadata):
                return 0, _FULL, 0
            metadata[metadata_count, 0], metadata[metadata_count, 1] = start, at
            metadata_count += 1
    return series_count, sample_count, metadata_count


@inlined
def _scan_series(data: Bytes, at: int, end: int, row: Table, samples: Table, filled: int) -> int:
    """Describe one time series in `row` and append its samples. Returns the samples so far."""
    row[:] = 0
    while at < end:
        field_start = at
        tag, start, at = read_field(data, at, end)
        if at == BROKEN:
            return BROKEN
        if tag == _LABEL:
            if row[LABELS] == 0:
                row[LABELS_START] = field_start
            row[LABELS_END] = at
            row[LABELS] += 1
        elif tag == _SAMPLE:
            if filled == len(samples):
                return _FULL
            samples[filled, 0], samples[filled, 1], valid = _read_sample(data, start, at)
            if not valid:
                return BROKEN
            filled += 1
            row[SAMPLES] += 1
        elif tag == _HISTOGRAM:
            row[HISTOGRAMS] += 1
    return filled


@inlined
def _read_sample(data: Bytes, at: int, end: int) -> tuple[int, int, bool]:
    milliseconds = bits = 0
    while at != BROKEN and at < end:
        tag, value, at = read_field(data, at, end)
        if tag == _VALUE:
            bits = value
        elif tag == _TIMESTAMP:
            milliseconds = value
    return milliseconds, bits, at != BROKEN
