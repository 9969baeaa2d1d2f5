"""The examples in the README and the docs work as they stand."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from entrowatch.config.settings import Config, load_config
from tests.support.service import COMMAND, environment

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def blocks(page, *languages):
    found = _BLOCK.findall(page.read_text())
    return [(language, text) for _, language, text in found if language in languages]


def pages_with(*languages):
    pages = [page for page in PAGES if blocks(page, *languages)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", _BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.fixture
def run(start_server, tmp_path):
    """Runs a script as a reader would, with a fresh service where the docs expect one."""
    server = start_server()
    launchers = {"entrowatch": shlex.join(COMMAND), "python": shlex.quote(sys.executable)}
    for name, command in launchers.items():
        (tmp_path / name).write_text(f'#!/bin/sh\nexec {command} "$@"\n')
        (tmp_path / name).chmod(0o755)
    variables = environment(ENTROWATCH_URL=server.url)
    variables["PATH"] = f"{tmp_path}:{variables['PATH']}"

    def run_script(interpreter, script):
        script = re.sub(r"(127\.0\.0\.1|localhost):8000", f"127.0.0.1:{server.port}", script)
        options = {"cwd": tmp_path, "env": variables, "capture_output": True, "text": True}
        done = subprocess.run([*interpreter, "-c", script], timeout=300, **options)
        assert done.returncode == 0, done.stdout + done.stderr

    return run_script


@pytest.mark.system  # They use curl.
@pages_with("sh")
def test_shell_examples(page, run):
    strict_curl = 'curl() { command curl --silent --show-error --fail "$@"; }\n'
    script = "".join(text for _, text in blocks(page, "sh"))
    run(["bash", "-eo", "pipefail"], strict_curl + script)


@pages_with("python")
def test_python_examples(page, run):
    run([sys.executable], "\n".join(text for _, text in blocks(page, "python")))


def test_config_examples(tmp_path, monkeypatch):
    monkeypatch.setenv("SLACK_WEBHOOK_URL", "http://127.0.0.1:1/hook")
    monkeypatch.setenv("GRAFANA_TOKEN", "token")
    monkeypatch.setenv("WEBHOOK_SECRET", "whsec_" + "A" * 32)
    texts = [text for page in PAGES for _, text in blocks(page, "yaml")]
    ours = [text for text in texts if yaml.safe_load(text).keys() & Config.model_fields.keys()]
    assert ours
    for text in ours:
        (tmp_path / "config.yaml").write_text(text)
        load_config(tmp_path / "config.yaml")


def test_every_setting_is_documented():
    words = set(re.findall(r"\w+", "".join(page.read_text().lower() for page in PAGES)))
    assert [key for key in Config.model_fields if not {key, f"entrowatch_{key}"} & words] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!\w+:)([^)]+)\)", _BLOCK.sub("", page.read_text())):
        path, _, anchor = target.partition("#")
        linked = page.parent / path if path else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), target
