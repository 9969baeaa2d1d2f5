"""A series' signals are committed once, with its points, and depend on the points alone."""

import asyncio

import numpy as np
import pytest

from entrowatch.config.rules import Rules
from entrowatch.detection.families.bulletins import BULLETIN
from entrowatch.detection.signals import SIGNAL
from entrowatch.offline.analysis import analyze
from entrowatch.store.errors import Damaged
from entrowatch.store.signals import BULLETINS, SIGNALS, decode_frames, encode_frame
from tests.support.streams import stepping
from tests.support.workers import batch, ingester


def committed(redis_server, kind=SIGNALS):
    signals = []
    for key in redis_server.client.scan_iter("*}:signals"):
        for _, entry in redis_server.client.xrange(key):
            names, records = decode_frames(entry[b"signals"], (SIGNAL, BULLETIN))[kind]
            signals += zip(names, map(bytes, records), strict=True)
    return sorted(signals)


@pytest.mark.parametrize("racing", [False, True])
async def test_workers_commit_the_signals_and_bulletins_that_detect_finds(redis_server, racing):
    series = {f"s{i}": stepping(300, 150, 150, seed=i) for i in range(4)}
    series["hits_total"] = np.cumsum(stepping(300, 300)).tolist()
    series["jobs_count"] = stepping(300, 300)
    series |= {"idle": [3.0] * 600, "idle_total": [3.0] * 600, "late": [0.0] * 400 + stepping(200)}
    series["halts"] = stepping(100) + [7.0] * 500
    series = {f'{name}{{pod="a-0"}}': values for name, values in series.items()} | {
        "lone": [1.0] * 600
    }
    rng, start = np.random.default_rng(0), 0
    while start < 600:
        # New workers now and then, which go on from the checkpoints.
        async with ingester(redis_server) as a, ingester(redis_server) as b:
            for size in rng.choice([1, 1, 3, 40], 6):
                part = batch({name: v[start : start + size] for name, v in series.items()}, start)
                await asyncio.gather(*(w.ingest(part) for w in ([a, b] if racing else [a])))
                a, b, start = b, a, start + size

    results = analyze(batch(series), Rules()).series
    expected = sorted((one.series, bytes(signal)) for one in results for signal in one.signals)
    assert committed(redis_server) == expected
    assert len(expected) > 2 * len(series)
    expected = sorted((one.series, bytes(said)) for one in results for said in one.bulletins)
    assert committed(redis_server, BULLETINS) == expected
    assert {name for name, _ in expected} == series.keys() - {"lone"}


def test_an_entry_that_is_cut_short_is_noticed():
    entry = encode_frame("Küche", SIGNALS, 2, bytes(2 * SIGNAL.itemsize))
    assert decode_frames(entry * 2, [SIGNAL])[SIGNALS].series == ["Küche"] * 4
    for end in range(1, len(entry)):
        with pytest.raises(Damaged):
            decode_frames(entry[:end], [SIGNAL])
