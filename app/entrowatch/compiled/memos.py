"""Remembers two answers that numba works out many thousand times in one compilation."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from numba.core.compiler_lock import global_compiler_lock
from numba.core.types.abstract import Number
from numba.core.types.functions import BaseFunction
from numba.core.types.npytypes import Array, Record
from numba.core.types.scalars import Boolean

_find_call_type: Callable[..., Any] = BaseFunction.get_call_type
_known_call_type = cache(lambda self, context, args: _find_call_type(self, context, args, {}))
_record_as_text = cache(Record.__repr__)


def _call_type(self: Any, context: Any, args: Any, kws: Any) -> Any:
    """At each `a + b`, `a[i]` or `max(a, b)`, numba would try all its rules in turn."""
    if kws or not all(isinstance(arg, Number | Boolean | Array) for arg in args):
        return _find_call_type(self, context, args, kws)
    return _known_call_type(self, context, tuple(args))


@contextmanager
def remembering() -> Iterator[None]:
    """The lock keeps all other compilation out, so numba is as it was for everyone else."""
    with (
        global_compiler_lock,
        _replaced(BaseFunction, "get_call_type", _call_type),
        # numba words a debugging message at each call, and a record's text names all its fields.
        _replaced(Record, "__repr__", _record_as_text),
    ):
        yield


@contextmanager
def _replaced(owner: type, name: str, method: Callable[..., Any]) -> Iterator[None]:
    original = vars(owner)[name]
    setattr(owner, name, method)
    try:
        yield
    finally:
        setattr(owner, name, original)
