import pytest

from entrowatch.formats.builder import MAX_REFUSALS, BatchBuilder, NameCache, Reason
from entrowatch.formats.errors import TooLarge
from entrowatch.formats.limits import Limits


def test_every_refused_point_is_counted_though_few_are_listed():
    builder = BatchBuilder(Limits())
    for _ in range(1000):
        builder.refuse("a", Reason.NOT_A_NUMBER, "text", points=2)
    builder.refuse("b", Reason.INVALID_TIME, "rare")
    refusals = builder.build().refusals
    assert len(refusals) == MAX_REFUSALS + 2
    assert sum(refusal.points for refusal in refusals) == 2001
    assert "rare" in [refusal.message for refusal in refusals]


def test_names_cannot_outgrow_the_largest_body():
    builder = BatchBuilder(Limits(decompressed_bytes=100))
    for time in range(5):
        builder.add("a" * 60, time, 0)
    with pytest.raises(TooLarge, match="names"):
        builder.add("b" * 60, 0, 0)


def test_a_cache_too_small_for_a_scrape_stays_bounded_and_still_hits():
    made = []
    cache = NameCache(lambda key: made.append(key) or key.upper(), max_bytes=80_000)
    keys = [f"{'x' * 96}{i:04}" for i in range(250)]
    for _ in range(10):
        assert [cache[key] for key in keys] == [key.upper() for key in keys]
    assert len(cache) <= 80_000 // 390
    assert len(made) < 10 * len(keys) * 0.7
