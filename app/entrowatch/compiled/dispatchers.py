"""Has numba optimise and emit each function once, as a part of the kernel that Python calls.

Left to itself, numba does both for every function together with all that it calls, and so again at
each level of a call tree. This reaches into numba's classes, so pyproject.toml bounds its version.
"""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.types.misc import unliteral

from entrowatch.compiled.folder import folder_of, locked
from entrowatch.compiled.memos import remembering
from entrowatch.compiled.notice import announced_if_slow

# No fastmath: results must be the same bits on every machine that replays a series.
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """Python calls this, and other kernels get its `_Subroutine`."""

    def __init__(self, function: Callable[..., Any], inline: bool) -> None:
        super().__init__(function, targetoptions=dict(_OPTIONS), pipeline_class=_Announced)
        self._subroutine = _Subroutine(function, inline)
        self._lock: Path | None = None

    @property
    def _numba_type_(self) -> Any:
        return self._subroutine._numba_type_

    def compile(self, sig: Any) -> Any:
        """Load the machine code, or make it. Processes that need it at once make it once."""
        if self._lock is None:
            self._open_cache()
        with ExitStack() as held:
            with announced_if_slow():  # Another process may be compiling it.
                held.enter_context(locked(self._lock))
            return super().compile(sig)

    def _open_cache(self) -> None:
        if folder := folder_of(self.py_func.__module__):
            # numba reads its cache folder when caching is enabled; other code keeps its own.
            theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                self.enable_caching()
            finally:
                numba.config.CACHE_DIR = theirs
            self._lock = folder / f"{self.py_func.__name__}.lock"


class _Announced(Compiler):  # type: ignore[misc]
    def compile_extra(self, func: Callable[..., Any]) -> Any:
        with announced_if_slow(), remembering():
            return super().compile_extra(func)


class _Subroutine(CPUDispatcher):  # type: ignore[misc]
    """A function as LLVM's intermediate code, which can only be linked into another."""

    def __init__(self, function: Callable[..., Any], inline: bool) -> None:
        only_lower = {"no_cpython_wrapper": True, "forceinline": inline}
        super().__init__(function, targetoptions=_OPTIONS | only_lower, pipeline_class=_Lowering)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # To numba each constant is a type of its own, which would get its own copy.
        named = {name: unliteral(kind) for name, kind in kws.items()}
        return super().get_call_template(tuple(map(unliteral, args)), named)

    def add_overload(self, cres: Any) -> None:
        # With no machine code there is no entry point, by which callers look a function up.
        self.targetctx.insert_user_function(cres.fndesc, cres.fndesc, [cres.library])
        self.overloads[tuple(cres.signature.args)] = cres._replace(entry_point=cres.fndesc)


class _Lowering(Compiler):  # type: ignore[misc]
    def compile_extra(self, func: Callable[..., Any]) -> Any:
        self.state.flags.no_compile = True
        self.state.library = _Unoptimised(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class _Unoptimised(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True
