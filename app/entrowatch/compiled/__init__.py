"""The one way that kernels are compiled and cached."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from entrowatch.compiled.dispatchers import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and keep the machine code for later processes.

    Each kernel that Python calls holds its own copy of all that it calls, so let there be few.
    """
    return function if numba.config.DISABLE_JIT else cast(Function, Kernel(function, inline=False))


def inlined(function: Function) -> Function:
    """A kernel that is pasted into its callers, for small steps of a hot loop."""
    return function if numba.config.DISABLE_JIT else cast(Function, Kernel(function, inline=True))


def uncompiled(function: Function) -> Function:
    """A kernel as plain Python, for a call that is too rare to repay its compilation."""
    return cast(Function, getattr(function, "py_func", function))
