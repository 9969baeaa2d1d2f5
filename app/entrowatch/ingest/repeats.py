"""Tells which of the points that were not the newest repeat or contradict stored ones."""

import numpy as np

from entrowatch.ingest.outcomes import Outcome
from entrowatch.ingest.rounds import Round
from entrowatch.store.series import SeriesStore, Span, Stored

_SPANS_A_READ = 256


async def find_repeats(store: SeriesStore, round_: Round) -> None:
    """Look up each `OUT_OF_ORDER` arrival in history, after the round's own commits."""
    arrivals, old = round_.arrivals, list(round_.grouped(Outcome.OUT_OF_ORDER).items())
    for start in range(0, len(old), _SPANS_A_READ):
        part = [(name, at, arrivals.times[at]) for name, at in old[start : start + _SPANS_A_READ]]
        spans = [Span(name, int(times.min()), int(times.max()), 0) for name, _, times in part]
        for (_, at, times), stored in zip(part, await store.spans(spans), strict=True):
            if isinstance(stored, Stored):
                nearest = stored.points[np.searchsorted(stored.points["time"][:-1], times)]
                repeats = nearest["value"] == arrivals.values[at]
                verdicts = np.where(repeats, Outcome.DUPLICATE, Outcome.CONFLICT)
                same_time = nearest["time"] == times
                arrivals.outcomes[at[same_time]] = verdicts[same_time]
