"""The released code, taken from this repository's history, as a yardstick."""

import io
import subprocess
import tarfile
from pathlib import Path

RELEASE = "77d72a4"


def released_source(folder: Path) -> Path:
    """Unpack it into `folder`, and return what PYTHONPATH must name."""
    command = ["git", "archive", RELEASE, "app"]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True)
    if done.returncode:
        raise SystemExit(f"This needs a clone whose history has {RELEASE}: {done.stderr.decode()}")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    return folder / "app"
