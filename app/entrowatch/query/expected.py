"""What the detector expected of stored points. It is not stored, so history is replayed."""

import numpy as np
from numpy.typing import NDArray

from entrowatch.config.rules import Rules
from entrowatch.detection.inheritance import inherit
from entrowatch.detection.run import Stream
from entrowatch.detection.settings import Settings
from entrowatch.offload import Gate, offload_replay
from entrowatch.query.reader import Points, Reader
from entrowatch.store.records import Checkpoint

MAX_REPLAYED = 50_000
"""Of a longer history, only this many points up to the end of the span are replayed."""

Columns = dict[str, NDArray[np.float64]]


class Expectations:
    def __init__(self, reader: Reader, rules: Rules) -> None:
        self._reader, self._rules = reader, rules
        self._gate = Gate("requests for expected values", running=1, waiting=64)

    async def of(self, series: str, points: Points) -> Columns:
        """`expected` and `band` for each of these points, NaN where unknown. May raise `Busy`."""
        if not len(points.times):
            return {}
        end = int(points.times[-1])
        async with self._gate:
            # The margin after the end is of no use, and is empty when the end is the present.
            history = await self._reader.points(series, end, end, margin=MAX_REPLAYED - 1)
            settings = self._rules.policy(series).detector
            # As in a rebuild, it stands in for the points before those that are replayed.
            checkpoint = await self._reader.checkpoint(series) if history.first_index else None
            return await offload_replay(True, _replay, history, checkpoint, settings, points.times)


def _replay(
    history: Points, checkpoint: Checkpoint | None, settings: Settings, times: NDArray[np.int64]
) -> Columns:
    seen = np.isfinite(history.values) & (history.times <= times[-1])
    stream = Stream(settings)
    if checkpoint:
        inherit(stream._state, checkpoint.decompressed(), history.times, history.values)
    trace = stream.extend(history.times[seen], history.values[seen])
    _, wanted, replayed = np.intersect1d(times, history.times[seen], True, return_indices=True)
    columns = {"expected": np.full(len(times), np.nan), "band": np.full(len(times), np.nan)}
    columns["expected"][wanted] = trace.expected[replayed]
    columns["band"][wanted] = trace.band[replayed]
    return columns
