"""Requests generated from the OpenAPI document, valid and not, never give a 500."""

import subprocess
import sys
from pathlib import Path

from tests.support.service import environment
from tests.support.streams import body, stepping

HOOKS = Path(__file__).parents[1] / "support" / "schemathesis_hooks.py"


def test_schemathesis_finds_no_server_error(start_server, tmp_path):
    server = start_server(admin_token="admin")
    server.http.headers["Authorization"] = "Bearer admin"
    # The series of the document's examples, so that reads get further than a 404.
    server.post(body('cpu{host="a"}', stepping(200, 200)))
    result = subprocess.run(
        [
            *(sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json"),
            *("--header", "Authorization: Bearer admin", "--checks", "not_a_server_error"),
            *("--seed", "1", "--max-examples", "25", "--phases", "examples,coverage,fuzzing"),
            *("--request-timeout", "60", "--suppress-health-check", "all", "--no-shrink"),
            *("--generation-database", "none", "--no-color"),
        ],
        cwd=tmp_path,
        env=environment(SCHEMATHESIS_HOOKS=str(HOOKS)),
        capture_output=True,
        text=True,
    )
    print(result.stdout)
    assert result.returncode == 0, result.stdout + result.stderr
    operations = sum(map(len, server.get("/openapi.json")["paths"].values()))
    assert f"Tested: {operations}\n" in result.stdout
