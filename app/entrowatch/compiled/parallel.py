"""Compiles on two cores. numba compiles one function at a time, so the second takes a process."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress

from numba.core import event

from entrowatch.compiled.folder import cache_root, locked

WarmUp = Callable[[], object]
"""A function at the top of a module that calls kernels with the types of their real use."""

_HELPER = """
import gc, pickle, sys
gc.disable()
sys.path[:] = pickle.load(sys.stdin.buffer)
for warm_up in pickle.load(sys.stdin.buffer):
    warm_up()
"""


def compile_all(warm_ups: Sequence[WarmUp]) -> None:
    """Call each in turn. If any has to compile, a helper works towards us from the other end.

    The helper only fills the cache, so nothing but time is lost if it fails.
    """
    with ExitStack() as cleanup:
        listener = _OnFirstCompile(lambda: _start_helper(warm_ups[:0:-1], cleanup))
        with event.install_listener("numba:compile", listener):
            for warm_up in warm_ups:
                warm_up()


def _start_helper(warm_ups: Sequence[WarmUp], cleanup: ExitStack) -> None:
    root = cache_root()
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    # One helper will do for all workers that start together.
    if cores < 2 or not root or not cleanup.enter_context(locked(root / "helper.lock", wait=False)):
        return
    with suppress(OSError):
        quiet = subprocess.DEVNULL
        command = [sys.executable, "-P", "-c", _HELPER]
        helper = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
        cleanup.callback(helper.wait)
        cleanup.callback(helper.kill)
        assert helper.stdin is not None
        with helper.stdin:
            helper.stdin.write(pickle.dumps(sys.path) + pickle.dumps(warm_ups))


class _OnFirstCompile(event.Listener):  # type: ignore[misc]
    def __init__(self, action: Callable[[], None]) -> None:
        self._actions = [action]

    def on_start(self, _: object) -> None:
        if self._actions:
            self._actions.pop()()

    def on_end(self, _: object) -> None:
        pass
