"""Series with one plain step, a minute a point, as requests and as files."""

import numpy as np

START = 1_735_732_800
"""2025-01-01T12:00:00Z"""


def step(size=30, length=600, at=300):
    return np.random.default_rng(1).normal(10, 1, length) + size * (np.arange(length) >= at)


def table(**columns):
    rows = (
        f"{series},{START + 60 * i},{value}\n"
        for series, values in columns.items()
        for i, value in enumerate(values)
    )
    return "series,timestamp,value\n" + "".join(rows)


def points(series, values, first=0):
    """A body for `POST /v1/points`, which begins at the point with index `first`."""
    times = [START + 60 * (first + i) for i in range(len(values))]
    return {"series": series, "values": list(values), "timestamps": times}
