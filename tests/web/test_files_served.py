import re
from pathlib import Path

import pytest

import entrowatch

WEB = Path(entrowatch.__file__).parent / "web"


@pytest.mark.parametrize("path", ["/", "/docs"])
def test_a_document_needs_only_files_of_ours(server, path):
    reply = server.http.get(path)
    assert reply.headers["content-type"].startswith("text/html")
    policy = reply.headers["content-security-policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy
    linked = re.findall(r'(?:src|href)="([^"#]+)"', reply.text)
    assert len(linked) > 5
    assert [link for link in linked if server.http.get(f"/{link}").status_code != 200] == []


def test_every_imported_module_is_served_as_a_script(server):
    imported = {
        (module.parent / name).resolve().relative_to(WEB.resolve()).as_posix()
        for module in WEB.rglob("*.js")
        for name in re.findall(r'from "(\.[^"]+)";', module.read_text("utf-8"))
    }
    assert "static/vendor/uplot/uPlot.esm.js" in imported
    for path in imported:
        assert "javascript" in server.http.get(f"/{path}").headers["content-type"], path


def test_an_unchanged_file_is_not_sent_again(server):
    first = server.http.get("/static/page.js")
    again = server.http.get("/static/page.js", headers={"If-None-Match": first.headers["etag"]})
    assert (first.headers["cache-control"], again.status_code) == ("no-cache", 304)


@pytest.mark.parametrize(
    "path", ["", "none.js", "..%2Findex.html", "%00", "swagger-ui/..%2Fcore.py"]
)
def test_nothing_else_is_served(server, path):
    assert server.get(f"/static/{path}", 404)["error"] == "not_found"
