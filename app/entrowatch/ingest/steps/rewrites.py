"""Encoding the commits that an append cannot do: a new series, a full tail, a rebuild."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from entrowatch.config.rules import Policy
from entrowatch.detection.rates import LOOKBACK
from entrowatch.ingest.cache.copies import Copies
from entrowatch.store.records import CHUNK_POINTS, Checkpoint, Live, encode_live
from entrowatch.store.records.checkpoints import encode_checkpoint
from entrowatch.store.records.chunks import encode_chunk
from entrowatch.store.records.live import NO_LEAD
from entrowatch.store.records.points import NO_POINTS, joined
from entrowatch.store.series import ALL_CHUNKS, NO_CHECKPOINT, Messages, Rewrite
from entrowatch.structs import Integers, Records


class Draft(NamedTuple):
    """The stored points that a rewrite begins from. A worker holds them for one commit only."""

    points: Records = NO_POINTS
    """Up to the series' last: its tail, and before it those of the chunks to replace."""
    lead: Records = NO_LEAD
    replaced_chunks: int = ALL_CHUNKS
    trims: bool = True
    """Whether the oldest chunks may go. They are counted, so all must be of today's size."""

    @classmethod
    def of_tail(cls, live: Live) -> "Draft":
        return cls(live.tail, live.lead, replaced_chunks=0)


def encode_rewrite(
    copies: Copies,
    slot: int,
    *,
    series: str,
    policy: Policy,
    draft: Draft,
    added: Records,
    counts: Integers,
    state: Callable[[int], bytes] | None,
    messages: Messages,
    revision: int,
) -> Rewrite:
    """Seal what is due of the series' points, and leave its copy as if committed.

    `state` gives what a slot's checkpoint is to hold. A series that waits for its rebuild has
    none, and keeps the stored checkpoint, from which the rebuild inherits what was learnt.
    """
    summary, place = copies.summaries[slot], copies.places[slot]
    points, expected = int(summary["points"]), summary["revision"]
    led = joined(draft.lead, draft.points, added)
    unsealed, first = led[LOOKBACK:], points - len(led) + LOOKBACK
    next_cut = first + CHUNK_POINTS - (first - int(place["phase"])) % CHUNK_POINTS
    cuts = [first, *range(next_cut, points, CHUNK_POINTS)]
    keep = _chunks_to_keep(policy) if draft.trims and state else ALL_CHUNKS
    chunks = [
        encode_chunk(start, unsealed[start - first : end - first])
        for start, end in pairwise(cuts[-keep - 1 :])
    ]

    checkpoint = b"" if len(draft.points) else NO_CHECKPOINT
    if state and (chunks or place["is_outdated"]):
        checkpoint = encode_checkpoint(Checkpoint.of(points, summary["fingerprint"], state(slot)))
    sealed = cuts[-1] - first
    copies.begin_tail(slot, cuts[-1])
    summary["tail"], summary["revision"] = len(unsealed) - sealed, revision
    place["is_outdated"] = False
    live = Live(
        led[sealed : sealed + LOOKBACK], unsealed[sealed:], counts.astype(np.uint16), summary
    )
    return Rewrite(
        series=series,
        expected=expected,
        live=encode_live(live),
        checkpoint=checkpoint,
        replaced_chunks=draft.replaced_chunks,
        keep_chunks=keep,
        chunks=chunks,
        messages=messages,
    )


def _chunks_to_keep(policy: Policy) -> int:
    return -(-max(policy.history, policy.detector.window + LOOKBACK) // CHUNK_POINTS)
