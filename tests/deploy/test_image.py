"""The Dockerfile's own steps, run without a container engine under a temporary folder."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from tests.support.deployment import ROOT
from tests.support.redis_server import free_port
from tests.support.service import COMMAND, environment
from tests.support.streams import stepping
from tests.support.waiting import eventually

IMAGE_PATHS = re.compile(r"(?<![\w./])/(opt|source|data|tmp)\b")


class Image:
    def __init__(self, root):
        self.root = root
        own = ("ENTROWATCH_", "NUMBA_", "PYTHON", "VIRTUAL_ENV")
        self.variables = {k: v for k, v in os.environ.items() if not k.startswith(own)}
        # The Python that this environment was made from, which has none of its packages.
        self.variables["PATH"] = f"{Path(sys.base_prefix, 'bin')}:{os.defpath}"
        self.commands = {}

    def build(self):
        text = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
        text = IMAGE_PATHS.sub(rf"{self.root}\g<0>", text)
        for instruction, rest in re.findall(r"^([A-Z]+) (.*)", text, re.MULTILINE):
            self._follow(instruction, rest)
        shutil.rmtree(self.folder)  # The last stage has no source.

    def _follow(self, instruction, rest):
        if instruction == "ENV":
            for name, value in (pair.split("=") for pair in shlex.split(rest)):
                self.variables[name] = value.replace("$PATH", self.variables["PATH"])
        elif instruction == "WORKDIR":
            self.folder = Path(rest)
            self.folder.mkdir(parents=True)
        elif instruction == "COPY" and "--from" not in rest:
            *sources, target = rest.split()
            for source in sources:
                self._copy(source, self.folder / target)
        elif instruction == "RUN" and not rest.startswith("useradd"):
            subprocess.run(rest, shell=True, cwd=self.folder, env=self.variables, check=True)
        elif instruction in ("ENTRYPOINT", "CMD", "HEALTHCHECK"):
            self.commands[instruction] = json.loads(rest[rest.index("[") :])

    def _copy(self, source, target):
        assert f"!{source}" in (ROOT / ".dockerignore").read_text().splitlines()
        if (ROOT / source).is_dir():
            skip = shutil.ignore_patterns("__pycache__")
            shutil.copytree(ROOT / source, target, ignore=skip, dirs_exist_ok=True)
        else:
            shutil.copy(ROOT / source, target)


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.system
@pytest.mark.timeout(1800)
def test_the_image_installs_and_serves_without_compiling(tmp_path):
    image = Image(tmp_path)
    image.build()
    installed = tmp_path / "opt" / "entrowatch"
    for source in installed.glob("venv/lib/*/site-packages/entrowatch/**/*.py"):
        os.utime(source, (0, 0))  # Layers do not keep files' times exactly.

    port, token = free_port(), "a-token-for-this-test-only"
    given = {"HOST": "127.0.0.1", "PORT": str(port), "ADMIN_TOKEN": token}
    variables = image.variables | {f"ENTROWATCH_{name}": value for name, value in given.items()}

    def healthy():
        return subprocess.run(image.commands["HEALTHCHECK"], env=variables).returncode == 0

    assert not healthy()
    command = image.commands["ENTRYPOINT"] + image.commands["CMD"]
    with subprocess.Popen(command, env=variables, cwd=tmp_path) as service:
        try:
            eventually(lambda: service.poll() is not None or healthy(), timeout=300, pause=0.5)
            address, headers = f"http://127.0.0.1:{port}", {"Authorization": f"Bearer {token}"}
            with httpx.Client(base_url=address, headers=headers, trust_env=False) as http:
                points = {"series": "cpu", "values": stepping(300, 100)}
                assert len(http.post("/v1/points", json=points).json()["changes"]) == 1
                assert http.get("/prometheus/api/v1/label/metric/values").json()["data"] == ["cpu"]
        finally:
            service.terminate()
    assert service.returncode == 0
    kernels = contents(installed / "kernels")
    assert kernels and contents(Path(variables["ENTROWATCH_CACHE_DIR"])) == kernels


def test_compile_refuses_a_folder_that_cannot_hold_the_kernels(tmp_path):
    (tmp_path / "file").touch()
    variables = environment(ENTROWATCH_CACHE_DIR=str(tmp_path / "file" / "kernels"))
    result = subprocess.run([*COMMAND, "compile"], env=variables, capture_output=True, text=True)
    assert result.returncode == 1 and "is not a writable folder" in result.stderr
