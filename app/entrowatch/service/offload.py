"""Keeps long work from stalling the event loop, and with it the probes and websockets."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import ParamSpec, TypeVar

T = TypeVar("T")
P = ParamSpec("P")

_TURN_SECONDS = 0.01
# Few, because each may hold a whole decompressed body.
_THREADS = ThreadPoolExecutor(4, thread_name_prefix="entrowatch")


async def offload(heavy: bool, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """Do heavy work on a thread. Light work is done on the spot, for less than the handover."""
    if not heavy:
        return work(*args, **kwargs)
    loop = asyncio.get_running_loop()
    return await loop.run_in_executor(_THREADS, partial(work, *args, **kwargs))


async def in_turns(items: Iterable[T]) -> AsyncIterator[T]:
    """Iterate, letting other tasks run whenever the loop's body has had a turn."""
    turn_ends = time.monotonic() + _TURN_SECONDS
    for item in items:
        yield item
        if time.monotonic() > turn_ends:
            await asyncio.sleep(0)
            turn_ends = time.monotonic() + _TURN_SECONDS
