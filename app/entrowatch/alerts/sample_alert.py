"""A made-up alert, to see whether the sinks work."""

import asyncio
import os
import time
from collections.abc import Sequence

from entrowatch.alerts.sender import NotDelivered, Sender
from entrowatch.config.sinks import Sink
from entrowatch.times import SECOND, format_time


def try_sinks(sinks: Sequence[Sink], public_url: str | None) -> list[str | None]:
    """One attempt at each sink, whatever its selector; returns why it failed, or None."""
    now = format_time(int(time.time()) * SECOND)
    event = {
        "type": "test",
        "id": os.urandom(12).hex(),
        "series": "entrowatch_test",
        "change_time": now,
        "detected_time": now,
        "summary": "This is a test of Entrowatch's alerts; nothing has changed",
    }

    async def attempt(sink: Sink) -> str | None:
        sender = Sender(sink, public_url)
        try:
            await sender.send([event])
        except NotDelivered as failure:
            return str(failure)
        finally:
            await sender.close()
        return None

    async def attempt_all() -> list[str | None]:
        return await asyncio.gather(*map(attempt, sinks))

    return asyncio.run(attempt_all())
