"""The repository's deployment files, and the secrets that a user would make for them."""

import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]


def make_secrets(folder):
    subprocess.run([ROOT / "deploy" / "make-secrets.sh"], cwd=folder, check=True)
    return dict(line.split("=") for line in (folder / ".env").read_text().splitlines())
