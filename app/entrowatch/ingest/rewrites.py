"""Encoding the commits that an append cannot do: a new series, a full tail, a rebuild."""

import zlib
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from entrowatch.config.rules import Policy
from entrowatch.detection.rates import LOOKBACK
from entrowatch.ingest.copies import Copies
from entrowatch.store import records
from entrowatch.store.records import CHUNK_POINTS, POINT, POINT_BYTES, Checkpoint, Live
from entrowatch.store.series import Messages, Rewrite
from entrowatch.structs import Integers, Records


def chunks_for(points: int) -> int:
    """Chunks that are sure to hold this many points, though a series' first chunk is short."""
    return -(-points // CHUNK_POINTS) + 1


def encode_rewrite(
    copies: Copies,
    slot: int,
    *,
    series: str,
    policy: Policy,
    unsealed: Records,
    counts: Integers,
    state: Callable[[int], bytes],
    messages: Messages,
    revision: int,
) -> Rewrite:
    """Seal what is due of the series' `unsealed` points, and leave its copy as if committed.

    `state` gives what a slot's checkpoint is to hold.
    """
    summary, place = copies.summaries[slot], copies.places[slot]
    points, expected, afresh = int(summary["points"]), summary["revision"], bool(place["rebuilt"])
    first = points - len(unsealed)
    next_cut = first + CHUNK_POINTS - (first - int(place["phase"])) % CHUNK_POINTS
    cuts = [first, *range(next_cut, points, CHUNK_POINTS)]
    keep = chunks_for(max(policy.history, policy.detector.window + LOOKBACK))
    chunks = [
        records.encode_chunk(start, unsealed[start - first : end - first])
        for start, end in pairwise(cuts[-keep - 1 :])
    ]

    sealed, tail = unsealed[: cuts[-1] - first], unsealed[cuts[-1] - first :]
    sealed_crc = zlib.crc32(sealed.tobytes(), int(summary["sealed_crc"]))
    summary["sealed_crc"], summary["tail"], summary["revision"] = sealed_crc, len(tail), revision
    hold_tail(copies, slot, tail)
    place["rebuilt"] = False

    checkpoint = b""
    if chunks or afresh:
        saved = Checkpoint(points, summary["fingerprint"], state(slot))
        checkpoint = records.encode_checkpoint(saved)
    return Rewrite(
        series=series,
        expected=expected,
        live=records.encode_live(Live(tail, counts.astype(np.uint16), summary)),
        checkpoint=checkpoint,
        afresh=afresh or expected == records.ABSENT,
        keep_chunks=keep,
        chunks=chunks,
        messages=messages,
    )


def tail_of(copies: Copies, slot: int) -> Records:
    return copies.tails[slot, : int(copies.summaries[slot]["tail"]) * POINT_BYTES].view(POINT)


def hold_tail(copies: Copies, slot: int, tail: Records) -> None:
    """Make these the tail of a copy whose summary is in place."""
    data = tail.tobytes()
    copies.tails[slot, : len(data)] = np.frombuffer(data, np.uint8)
    copies.places[slot]["crc"] = zlib.crc32(data, int(copies.summaries[slot]["sealed_crc"]))


def joined(*parts: Records) -> Records:
    # Several times as quick as `np.concatenate`, which goes through the fields one by one.
    return np.frombuffer(b"".join([part.tobytes() for part in parts]), POINT)
