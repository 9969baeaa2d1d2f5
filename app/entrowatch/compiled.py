"""The one way that kernels are compiled and cached."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCE_ROOT = Path(__file__).parent.parent
_OWN_IMPORT = re.compile(r"^from (entrowatch[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and keep the machine code for later processes."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """A kernel that is pasted into its callers, for small steps of a hot loop."""
    return _compile(function, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    # No fastmath: results must be the same bits on every machine that replays a series.
    dispatcher = numba.njit(function, nogil=True, error_model="numpy", **options)
    root = cache_root()
    if root is not None and not numba.config.DISABLE_JIT:
        # numba reads its cache folder when caching is enabled; other code keeps its own setting.
        theirs = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(root / _source_digest(function.__module__))
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = theirs
    return cast(Function, dispatcher)


@cache
def cache_root() -> Path | None:
    """The first folder that is ours to write. Never site-packages, which may be read-only."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    candidates = [Path(user_cache, "entrowatch")]
    if chosen := os.environ.get("ENTROWATCH_CACHE_DIR"):
        candidates.insert(0, Path(chosen))
    if hasattr(os, "getuid"):
        candidates.append(Path(tempfile.gettempdir(), f"entrowatch-kernels-{os.getuid()}"))
    return next(filter(_is_ours, candidates), None)


def _is_ours(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        owner = folder.stat().st_uid
    except OSError:
        return False
    # The cache holds code that gets run, so a folder that another user planted will not do.
    trusted = not hasattr(os, "getuid") or owner in (0, os.getuid())
    return trusted and os.access(folder, os.W_OK)


@cache
def _source_digest(module: str) -> str:
    """A digest of a module and all of ours that it imports.

    numba only notices edits to a kernel's own file, so after an upgrade it would go on running
    the old code of the kernels that this one calls.
    """
    sources: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in sources:
            sources[name], imports = _read_module(name)
            pending += imports
    return hashlib.blake2b(repr(sorted(sources.items())).encode(), digest_size=8).hexdigest()


@cache
def _read_module(name: str) -> tuple[str, list[str]]:
    """A module's source, and every name that it imports which may be a module of ours."""
    path = _SOURCE_ROOT / f"{name.replace('.', '/')}.py"
    source = path.read_text(encoding="utf-8") if path.is_file() else ""
    imports = []
    for package, names in _OWN_IMPORT.findall(source):
        imports += [package, *(f"{package}.{member}" for member in re.findall(r"\w+", names))]
    return source, imports
