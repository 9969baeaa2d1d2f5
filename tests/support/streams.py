"""Seeded series with known changes."""

import numpy as np

from entrowatch import detect

FIRST_TIME = 1_700_000_000


def stepping(*lengths, seed=0):
    """Noise whose level rises by 20 or more after each of these lengths but the last."""
    rng = np.random.default_rng(seed)
    levels = np.cumsum([50, *rng.uniform(20, 40, len(lengths) - 1)])
    return (np.repeat(levels, lengths) + rng.normal(size=sum(lengths))).tolist()


def minutes(count, start=0):
    return [FIRST_TIME + 60 * i for i in range(start, start + count)]


def body(series, values, start=0):
    """For `POST /v1/points`: these values a minute apart, the first being point `start`."""
    return {"series": series, "values": list(values), "timestamps": minutes(len(values), start)}


def offline_events(series, values, **settings):
    events = detect(values, minutes(len(values)), series=series, **settings)
    return [event.to_dict() for event in events]


def without_cursors(events):
    return [{key: value for key, value in event.items() if key != "cursor"} for event in events]
