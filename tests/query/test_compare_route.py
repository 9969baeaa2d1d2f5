import asyncio

import numpy as np
import pytest

from entrowatch.config.rules import Rules
from entrowatch.config.selectors import Selector
from entrowatch.formats.errors import TooLarge
from entrowatch.offload import Busy
from entrowatch.query import compare
from entrowatch.query.catalog import Catalog
from entrowatch.times import SECOND
from tests.support.streams import body, minutes
from tests.support.workers import batch, worker

TIMES = minutes(400)
SPAN = {"from_": TIMES[300], "to": TIMES[319]}


def noise(seed, rise=0, at=300):
    return np.random.default_rng(seed).normal(100, 2, 400) + rise * (np.arange(400) >= at)


def test_counters_are_rates_and_nothing_after_the_span_counts(server, name):
    series = {
        f'rose{{test="{name}"}}': noise(1, 50),
        f'faster_total{{test="{name}"}}': np.cumsum(noise(2, 200)) * 60,
        f'steady_total{{test="{name}"}}': np.cumsum(noise(3)) * 60,
        f'later{{test="{name}"}}': noise(4, 1000, at=320),
    }
    asked = SPAN | {"match": f'{{test="{name}"}}'}
    server.post([body(key, values[:320]) for key, values in series.items()])
    reply = server.get("/v1/compare", **asked)
    faster, rose = reply["series"][:2]
    assert [rose["series"], faster["series"]] == list(series)[:2] and reply["compared"] == 4
    assert (faster["before"], faster["after"]) == pytest.approx((100, 300), rel=0.05)
    server.post([body(key, values[320:], 320) for key, values in series.items()])
    assert server.get("/v1/compare", **asked) == reply
    assert server.get("/v1/compare", **asked, limit=1)["series"] == [faster]


def test_no_series_and_bad_spans(server, name):
    reply = server.get("/v1/compare", **SPAN, match=name)
    assert (reply["compared"], reply["series"]) == (0, [])
    for span in ({}, {"from_": ""}, {"from_": "soon"}, {"from_": 2, "to": 1}):
        assert server.get("/v1/compare", 422, **span)["field"] == "from"


def test_too_much_is_refused_before_it_is_read(redis_server, monkeypatch):
    async def ask():
        async with worker(redis_server) as service:
            await service.ingester.ingest(batch({f"s{n}": noise(n) for n in range(200)}))
            comparer = compare.Comparer(Catalog(service.store), service.store, Rules())
            asked = (Selector(), TIMES[300] * SECOND, TIMES[319] * SECOND, 10)
            crowd = (comparer.compare(*asked) for _ in range(20))
            replies = await asyncio.gather(*crowd, return_exceptions=True)
            assert {type(reply) for reply in replies} == {dict, Busy}

            monkeypatch.setattr(compare, "_measure", None)
            for limit, most in (("MAX_POINTS", 20_000), ("MAX_SERIES", 199)):
                monkeypatch.setattr(compare, limit, most)
                with pytest.raises(TooLarge, match=f"the limit is {most:,}; narrow"):
                    await comparer.compare(*asked)

    asyncio.run(ask())
