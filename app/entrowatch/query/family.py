"""A stored series among the other members of its family."""

from collections.abc import Sequence
from typing import Any

from entrowatch.config.selectors import MAX_SELECTOR_LENGTH, parse_selector
from entrowatch.offload import in_turns, offload
from entrowatch.query.kin import FIRST_POINTS, Life, Newcomer, Span, band_of, lines
from entrowatch.query.queryable import Queryable
from entrowatch.query.reader import NotFound, Points, Reader
from entrowatch.store.records import Live
from entrowatch.times import EARLIEST, format_time

MOST_CONSIDERED = 1000
"""Of a larger family, an even sample is."""


async def family_of(
    data: Queryable, series: str, start: int | None, end: int | None, max_points: int
) -> dict[str, Any]:
    """The reply of `GET /v1/family`. Raises `NotFound` or `Damaged`."""
    first = await data.reader.points(series, EARLIEST, EARLIEST, margin=FIRST_POINTS)
    if not (lives := await _lives(data.reader, [series])):
        raise NotFound(f"there is no series {series}")
    newcomer, own = Newcomer(lives[0], first.times), data.rules.membership(series)
    others, is_sampled = await _others(data, series, own.family) if own else ([], False)
    span = newcomer.span(start, end)
    kin = newcomer.kin(await _lives(data.reader, others), span)
    past = await _points(data.reader, kin.elders, kin.past)
    drawn = await _points(data.reader, kin.replaced + kin.peers, span)
    return {
        "series": series,
        "family": own.family if own else None,
        "first_time": format_time(newcomer.born),
        "young": newcomer.is_young,
        "sampled": is_sampled,
        "band": band_of(points.values for points in past.values()),
        "replaced": await offload(bool(drawn), lines, kin.replaced, drawn, max_points),
        "peers": await offload(bool(drawn), lines, kin.peers, drawn, max_points),
    }


async def _others(data: Queryable, series: str, family: str) -> tuple[list[str], bool]:
    """A family's selector may match more than its members."""
    if len(family) > MAX_SELECTOR_LENGTH:  # Escaping has made it far longer than the name.
        return [], False
    matching = await data.catalog.select(parse_selector(family))
    sample = matching[:: (len(matching) - 1) // MOST_CONSIDERED + 1 or 1]
    members = [
        name
        async for name in in_turns(sample)
        if name != series and (own := data.rules.membership(name)) and own.family == family
    ]
    return members, len(sample) < len(matching)


async def _lives(reader: Reader, names: Sequence[str]) -> list[Life]:
    return [
        Life(name, int(live.summary["time"]), int(live.summary["points"]))
        for name, live in zip(names, await reader.live(names), strict=True)
        if isinstance(live, Live)
    ]


async def _points(reader: Reader, names: Sequence[str], span: Span) -> dict[str, Points]:
    found = zip(names, await reader.points_of_many(names, *span), strict=True)
    return {name: points for name, points in found if isinstance(points, Points)}
