"""The series in the fixtures, whose points are five minutes apart."""

from pathlib import Path

import numpy as np

RELEASES = [Path(__file__).with_name(name) for name in ("77d72a4", "52d5d0c")]
WITH_INCIDENTS = RELEASES[1:]

COUNTER = "requests_total"
HALF = {'cpu{host="a"}': 430, "queue": 330, "visitors": 6 * 288 + 100, COUNTER: 400, "young": 5}
"""How many points of each the release was given. The values go on from there."""
SERIES = list(HALF)
STEP_AFTER = 300


def seconds(start, end):
    return [1_700_000_000 + 300 * index for index in range(start, end)]


def arrays(path):
    with np.load(path) as file:
        return dict(file)
