"""The commits that an append cannot do: a new series, an event, a full tail, a rebuild."""

import zlib
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import msgspec
import numpy as np

from entrowatch.config.rules import Policy
from entrowatch.detection.events import describe
from entrowatch.detection.rates import LOOKBACK
from entrowatch.ingest.cache import Cache
from entrowatch.ingest.measure import count_bins
from entrowatch.store import records
from entrowatch.store.records import CHUNK_POINTS, POINT, Checkpoint, Live, Records
from entrowatch.store.series import Rewrite


def chunks_for(points: int) -> int:
    """Chunks that are sure to hold this many points, though a series' first chunk is short."""
    return -(-points // CHUNK_POINTS) + 1


def events_of(cache: Cache, slot: int, findings: Records) -> list[dict[str, Any]]:
    """The events for these findings, less those that were reported before a rebuild."""
    summary, events = cache.table.summaries[slot], []
    for finding in findings:
        event = describe(finding, cache.names[slot], int(summary["origin"]))
        if event.change_index >= summary["muted"]:
            events.append(event.to_dict())
            if event.type == "change":
                summary["reported"] = event.detected_index
    return events


def prepare_rewrite(
    cache: Cache,
    slot: int,
    policy: Policy,
    unsealed: Records,
    events: Sequence[dict[str, Any]],
    revision: int,
) -> Rewrite:
    """Seal what is due of the series' `unsealed` points, and leave the slot as if committed."""
    table = cache.table
    summary, cursor = table.summaries[slot], table.cursors[slot]
    points, expected, afresh = int(summary["points"]), summary["revision"], bool(cursor["rebuilt"])
    first = points - len(unsealed)
    next_cut = first + CHUNK_POINTS - (first - int(cursor["phase"])) % CHUNK_POINTS
    cuts = [first, *range(next_cut, points, CHUNK_POINTS)]
    keep = chunks_for(max(policy.history, policy.detector.window + LOOKBACK))
    chunks = [
        records.encode_chunk(start, unsealed[start - first : end - first])
        for start, end in pairwise(cuts[-keep - 1 :])
    ]

    sealed, tail = unsealed[: cuts[-1] - first], unsealed[cuts[-1] - first :]
    sealed_crc = zlib.crc32(sealed.tobytes(), int(summary["sealed_crc"]))
    summary["sealed_crc"], summary["tail"], summary["revision"] = sealed_crc, len(tail), revision
    hold_tail(cache, slot, tail)
    cursor["rebuilt"] = False
    counts = np.empty(summary["bins"], np.int64)
    count_bins(table, slot, counts)

    checkpoint = b""
    if chunks or afresh:
        state = cache.state_bytes(slot).tobytes()
        checkpoint = records.encode_checkpoint(Checkpoint(points, summary["fingerprint"], state))
    return Rewrite(
        series=cache.names[slot],
        expected=expected,
        live=records.encode_live(Live(tail, counts.astype(np.uint16), summary)),
        checkpoint=checkpoint,
        afresh=afresh or expected == records.ABSENT,
        keep_chunks=keep,
        chunks=chunks,
        events=[msgspec.json.encode(event) for event in events],
    )


def hold_tail(cache: Cache, slot: int, tail: Records) -> None:
    """Make these the cached tail of a slot whose summary is in place."""
    table, data = cache.table, tail.tobytes()
    table.tail_bytes[slot, : len(data)] = np.frombuffer(data, np.uint8)
    table.cursors[slot]["crc"] = zlib.crc32(data, int(table.summaries[slot]["sealed_crc"]))


def joined(earlier: Records, later: Records) -> Records:
    # Several times as quick as `np.concatenate`, which goes through the fields one by one.
    return np.frombuffer(earlier.tobytes() + later.tobytes(), POINT)
