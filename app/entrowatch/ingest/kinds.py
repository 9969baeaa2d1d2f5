"""Whether a metric is a counter or a gauge, where a sender says so apart from its samples."""

from collections.abc import Mapping

from entrowatch.store.kinds import KindStore

_MAX_METRICS = 100_000


class MetricKinds:
    """Goes through Redis, since the worker that is told need not be one that gets the samples."""

    def __init__(self, store: KindStore) -> None:
        self._store = store
        self._known: dict[str, int] = {}
        self._changed: set[str] = set()

    def of(self, series: str) -> int:
        return self._known.get(metric_of(series), 0)

    def take_changed(self) -> set[str]:
        """The metrics whose kind has changed since the last call."""
        changed, self._changed = self._changed, set()
        return changed

    async def declare(self, kinds: Mapping[str, int]) -> None:
        news = self._news(kinds)
        unknown = [metric for metric in news if metric not in self._known]
        for metric in unknown[max(0, _MAX_METRICS - len(self._known)) :]:
            del news[metric]
        if news:
            await self._store.write(news)
            self._learn(news)

    async def refresh(self) -> None:
        self._learn(self._news(await self._store.read_if_changed()))

    def _news(self, kinds: Mapping[str, int]) -> dict[str, int]:
        return {m: int(kind) for m, kind in kinds.items() if m and self._known.get(m) != kind}

    def _learn(self, news: dict[str, int]) -> None:
        self._known |= news
        self._changed |= news.keys()


def metric_of(series: str) -> str:
    return series.partition("{")[0]
