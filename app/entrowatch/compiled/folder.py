"""Where the kernels' machine code is kept for later processes."""

import hashlib
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

_SOURCE_ROOT = Path(__file__).parents[2]
_OWN_IMPORT = re.compile(r"^from (entrowatch[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def folder_of(module: str) -> Path | None:
    """The folder for a module's kernels, as its source and all that it imports now stand."""
    root = cache_root()
    return root and root / _source_digest(module)


@contextmanager
def locked(path: Path | None, wait: bool = True) -> Iterator[bool]:
    """Hold a file against other processes; gives whether that succeeded.

    A lock only saves work, so where there can be none the block runs all the same.
    """
    with ExitStack() as stack:
        held = False
        if path is not None:
            with suppress(ImportError, OSError):
                import fcntl

                file = stack.enter_context(path.open("a"))
                fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
                held = True
        yield held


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
    place = _SOURCE_ROOT / name.replace(".", "/")
    is_package = place.is_dir() and name != "entrowatch"
    path = place / "__init__.py" if is_package else place.with_suffix(".py")
    source = path.read_text(encoding="utf-8") if path.is_file() else ""
    imports = []
    for package, names in _OWN_IMPORT.findall(source):
        imports += [package, *(f"{package}.{member}" for member in re.findall(r"\w+", names))]
    return source, imports
