"""Computes a commit on the cached states, and leaves them as if it had succeeded."""

from typing import Any, NamedTuple

import numpy as np

from entrowatch.config.rules import Rules
from entrowatch.ingest.advance import Progress, advance
from entrowatch.ingest.cache import Cache
from entrowatch.ingest.measure import Indexes
from entrowatch.ingest.rewrites import events_of, joined, prepare_rewrite
from entrowatch.ingest.rounds import HEAVY_POINTS, Round
from entrowatch.offload import in_turns, offload_commit
from entrowatch.store.records import ABSENT, new_revision
from entrowatch.store.series import Appends, Rewrite


class Rewritten(NamedTuple):
    row: int
    rewrite: Rewrite
    events: list[tuple[int, dict[str, Any]]]
    """Each after the position of the arrival that raised it."""


class Staged(NamedTuple):
    """A commit that is ready to send. It holds no slot, so the cache may move on."""

    revision: int
    appended_rows: Indexes
    appends: Appends
    rewritten: list[Rewritten]


async def stage(cache: Cache, rules: Rules, round_: Round, rows: Indexes, slots: Indexes) -> Staged:
    """Take the series in `slots` through the points of the round's `rows`."""
    revision, summaries = new_revision(), cache.table.summaries
    starts, ends = round_.bounds[rows], round_.bounds[rows + 1]
    heavy = len(round_.arrivals.times) > HEAVY_POINTS and (ends - starts).sum() > HEAVY_POINTS
    work = (cache.table, slots, starts, ends, round_.arrivals, revision)
    progress = await offload_commit(bool(heavy), advance, *work)

    bounds = progress.entry_bounds
    has_entry = bounds[1:] > bounds[:-1]
    appends = Appends(
        [cache.keys[slot] for slot in slots[has_entry].tolist()],
        progress.entries[: bounds[-1]].tobytes(),
        [0, *bounds[1:][has_entry].tolist()],
    )
    rewritten = [
        Rewritten(int(rows[i]), *_rewrite(cache, rules, progress, i, int(slots[i]), revision))
        async for i in in_turns(np.flatnonzero(~has_entry).tolist())
    ]
    # A series that is still not stored must pass the series limit when it next comes.
    cache.drop([cache.names[slot] for slot in slots[summaries["revision"][slots] == ABSENT]])
    return Staged(revision, rows[has_entry], appends, rewritten)


def _rewrite(
    cache: Cache, rules: Rules, progress: Progress, i: int, slot: int, revision: int
) -> tuple[Rewrite, list[tuple[int, dict[str, Any]]]]:
    name, summary = cache.names[slot], cache.table.summaries[slot]
    first, last = progress.point_bounds[i : i + 2].tolist()
    before = cache.rebuilt.pop(name, cache.table.tails[slot, : summary["tail"]])
    events = events_of(cache, slot, progress.findings[slice(*progress.finding_bounds[i : i + 2])])
    unsealed = joined(before, progress.points[first:last])
    rewrite = prepare_rewrite(cache, slot, rules.policy(name), unsealed, events, revision)
    offset = last - summary["points"]
    return rewrite, [(progress.sources[offset + e["detected_index"]], e) for e in events]
