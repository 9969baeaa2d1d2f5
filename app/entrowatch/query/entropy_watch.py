"""Follows the entropy of the series that have subscribers, with one read for all of them."""

import asyncio
from collections import Counter
from collections.abc import AsyncGenerator

import msgspec

from entrowatch.query.reader import Reader, status_of
from entrowatch.store.records import Live

POLL_SECONDS = 0.1
"""Redis is polled because any worker of any instance may have written the series."""


class EntropyWatch:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._subscribers = Counter[str]()
        self._latest: dict[str, tuple[int, str]] = {}
        self._polled = asyncio.Event()

    async def messages(self, series: str) -> AsyncGenerator[str, None]:
        """The status of a series, once it exists, and then its latest whenever that is new."""
        self._subscribers[series] += 1
        try:
            sent = None
            while True:
                await self._polled.wait()
                while (latest := self._latest.get(series, sent)) != sent and latest:
                    sent = latest
                    yield latest[1]
        finally:
            self._subscribers -= Counter([series])

    async def poll(self) -> None:
        if names := list(self._subscribers):
            latest = {}
            for name, live in zip(names, await self._reader.live(names), strict=True):
                if isinstance(live, Live):
                    known, revision = self._latest.get(name), int(live.summary["revision"])
                    if known is None or known[0] != revision:
                        known = (revision, _message(name, live))
                    latest[name] = known
            self._latest = latest
            self._polled.set()
            self._polled = asyncio.Event()


def _message(series: str, live: Live) -> str:
    return msgspec.json.encode({"type": "entropy", **status_of(series, live)}).decode()
