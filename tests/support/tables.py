"""Reading a table from text, and its points in a form that is easy to compare."""

import io
import math

from entrowatch.formats.errors import InputError
from entrowatch.formats.limits import Limits
from entrowatch.formats.tables import TableOptions, read_table
from entrowatch.times import EARLIEST, LATEST, NO_TIME, format_time


def read(content, limits=None, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_table(io.BytesIO(data), TableOptions(**options), limits=limits)


def points(batch):
    """(series, time, value) for each point, with None for no time and for a missing value."""
    return [
        (
            batch.series[owner],
            None if time == NO_TIME else format_time(time),
            value if math.isfinite(value) else None,
        )
        for owner, time, value in zip(
            batch.owners.tolist(), batch.times.tolist(), batch.values.tolist(), strict=True
        )
    ]


def read_points(content, **options):
    """The points of a table that has nothing to report."""
    batch = read(content, **options)
    assert batch.refusals == []
    return points(batch)


def check_any_input(content, **options):
    """Whatever the input, the result is a sound batch or a message that is safe to print."""
    limits = Limits(decompressed_bytes=2**20, points=10_000)
    try:
        batch = read(content, limits, **options)
    except InputError as error:
        messages = [str(error)]
    else:
        assert len(batch.owners) == len(batch.times) == len(batch) <= limits.points
        assert len(set(batch.series)) == len(batch.series)
        assert ((batch.owners >= 0) & (batch.owners < len(batch.series))).all()
        timed = batch.times[batch.times != NO_TIME]
        day = 86_400 * 10**9
        assert ((timed >= EARLIEST - day) & (timed <= LATEST + day)).all()
        messages = [refusal.message for refusal in batch.refusals]
        "".join(batch.series).encode()
    for message in messages:
        assert message.isprintable(), message
        assert len(message) < 5000
