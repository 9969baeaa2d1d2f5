"""`entrowatch compile`."""

import os
import time
from pathlib import Path

from entrowatch.cli.errors import UserError
from entrowatch.cli.terminal import note


def compile_kernels() -> None:
    """Compile the service's kernels now, so that its first start is quick.

    They are kept in ENTROWATCH_CACHE_DIR, or else in the user's cache folder.
    """
    # Imported here, so that the other commands start without loading the server.
    from entrowatch.api import app
    from entrowatch.compiled.folder import cache_root
    from entrowatch.compiled.parallel import compile_all
    from entrowatch.ingest import warm_up

    folder, chosen = cache_root(), os.environ.get("ENTROWATCH_CACHE_DIR")
    if chosen and folder != Path(chosen):
        raise UserError(f"ENTROWATCH_CACHE_DIR: {chosen} is not a writable folder of yours")
    if folder is None:
        raise UserError("no folder can hold the kernels; set ENTROWATCH_CACHE_DIR to one of yours")
    began = time.monotonic()
    compile_all([*warm_up.WARM_UPS, *app.WARM_UPS])
    note(f"The kernels are ready in {folder} after {time.monotonic() - began:.0f} s.")
