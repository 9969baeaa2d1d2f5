"""Says what a long wait for the compiler is for, in whichever program it happens."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache

NOTICE = "Compiling Entrowatch's kernels. It can take a minute, and is done only once."

_QUIET_SECONDS = 2


def announced_if_slow() -> AbstractContextManager[None]:
    return if_slow(_QUIET_SECONDS, _announce)


@contextmanager
def if_slow(seconds: float, action: Callable[[], None]) -> Iterator[None]:
    """Do `action` on another thread if the block lasts this long."""
    timer = threading.Timer(seconds, action)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


@cache
def _announce() -> None:
    # A warning, which reaches stderr in a program that has not set up its logging.
    logging.getLogger("entrowatch").warning(NOTICE)
