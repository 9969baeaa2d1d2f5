import base64
import json
import re
import subprocess

import pytest
from fastapi import APIRouter, FastAPI
from starlette.routing import Mount
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from entrowatch.api.app import create_app
from entrowatch.config.settings import Config, ConfigError, load_config
from tests.support.browser import chromium
from tests.support.redis_server import RedisServer
from tests.support.service import COMMAND, Server, environment, receive
from tests.support.sinks import Receiver

TOKENS = {"read": "reader's-s3cret", "write": "w:r+i/t=e?>>~s3cret", "admin": "admin-s3cret"}
VARIABLES = {f"ENTROWATCH_{role.upper()}_TOKEN": token for role, token in TOKENS.items()}
POINT = json.dumps({"series": "access", "value": 1})
SOCKET = "WEBSOCKET"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("guarded"), env=VARIABLES, log_level="debug") as running:
        yield running
        assert "s3cret" not in running.output


def bearer(role):
    return {"Authorization": f"Bearer {TOKENS.get(role, role)}"} if role else {}


def open_socket(server, path, **options):
    return connect(f"ws://127.0.0.1:{server.port}{path}", proxy=None, open_timeout=60, **options)


def status_of(server, method, path, headers):
    if method != SOCKET:
        return server.http.request(method, path, headers=headers).status_code
    try:
        with open_socket(server, path, additional_headers=headers):
            return 101
    except InvalidStatus as refusal:
        return refusal.response.status_code


def walk(routes, prefix=""):
    """Method and path of all that is routed, through included routers and mounts."""
    for route in routes:
        if included := getattr(route, "original_router", None):
            yield from walk(included.routes, prefix + route.include_context.prefix)
            continue
        path = prefix + re.sub(r"\{.*?\}", "x", route.path)
        if isinstance(route, Mount):
            yield from walk(route.routes, path) if route.routes else [("GET", f"{path}/x")]
        else:
            yield from ((method, path) for method in getattr(route, "methods", [SOCKET]))


def weakest_role(method, path):
    """The table of docs/security.md."""
    if method in ("GET", "HEAD"):
        is_open = re.fullmatch(r"/|/docs|/healthz|/readyz|/static/.*", path)
        return None if is_open else "read"
    if method == SOCKET:
        return "write" if path == "/v1/ws/points" else "read"
    if method == "POST":
        return "read" if re.fullmatch(r"/v1/detect|/prometheus/.*", path) else "write"
    return "write" if re.match("/v1/(markers|mutes)/", path) else "admin"


ROUTES = sorted(set(walk(create_app(Config()).routes)))


def test_the_walk_finds_nested_routers_websockets_and_mounts():
    app, mounted, outer, inner = FastAPI(openapi_url=None), APIRouter(), APIRouter(), APIRouter()
    inner.add_api_route("/a/{id}", lambda: None, methods=["PUT"], include_in_schema=False)
    inner.add_api_websocket_route("/b", lambda: None)
    mounted.add_api_route("/c", lambda: None)
    outer.include_router(inner, prefix="/inner")
    app.include_router(outer, prefix="/outer")
    app.mount("/mounted", mounted)
    app.mount("/files", lambda *_: None)
    assert set(walk(app.routes)) == {
        ("PUT", "/outer/inner/a/x"),
        (SOCKET, "/outer/inner/b"),
        ("GET", "/mounted/c"),
        ("GET", "/files/x"),
    }
    assert {("POST", "/v1/points"), (SOCKET, "/v1/ws/changes")} < set(ROUTES)


@pytest.mark.parametrize(("method", "path"), [*ROUTES, ("GET", "/later"), ("PUT", "/healthz")])
def test_every_route_needs_its_role(guarded, method, path):
    roles = [None, *TOKENS]
    needed = roles.index(weakest_role(method, path))
    for held, role in [(0, "wrong"), *enumerate(roles)]:
        status = status_of(guarded, method, path, bearer(role))
        if held < needed:
            assert status == (403 if held else 401), role
        else:
            assert status not in (401, 403, 500), role


@pytest.mark.parametrize(("method", "path"), [one for one in ROUTES if weakest_role(*one)])
def test_without_tokens_every_route_refuses_another_website(server, method, path):
    assert status_of(server, method, path, {"Origin": "https://other.example"}) == 403


def test_a_refusal_is_json_and_opens_no_dialog(guarded):
    reply = guarded.http.post("/v1/points", content=POINT)
    assert reply.json()["error"] == "unauthorized"
    assert reply.headers["WWW-Authenticate"].startswith("Bearer")
    reply = guarded.http.post("/v1/points", content=POINT, headers=bearer("read"))
    assert "ENTROWATCH_WRITE_TOKEN" in reply.json()["message"] and "s3cret" not in reply.text


@pytest.mark.parametrize(
    "options",
    [
        {"headers": {"Authorization": f"bearer  {TOKENS['write']}"}},
        {"headers": {"Authorization": f"Token {TOKENS['write']}"}},
        {"headers": {"Authorization": f"Token telegraf:{TOKENS['write']}"}},
        {"auth": ("anyone", TOKENS["write"])},
        {"auth": ("", TOKENS["write"])},
        {"headers": bearer("write") | {"Host": "a.example", "Origin": "https://b.example"}},
    ],
)
def test_ways_to_send_a_token(guarded, options):
    assert guarded.http.post("/v1/points", content=POINT, **options).status_code == 200


@pytest.mark.parametrize(
    "header",
    [b"Bearer", b"Basic", b"Basic a", b"Basic Og==", b"Token :", b"Bearer \xff", b"admin-s3cret"],
)
def test_malformed_credentials_are_refused(guarded, header):
    assert guarded.http.get("/v1/series", headers={"Authorization": header}).status_code == 401


def test_only_influx_routes_take_a_token_in_the_url(guarded):
    def post(path, role):
        return guarded.http.post(path, params={"u": "x", "p": TOKENS[role]}, content="m v=1")

    assert post("/write", "write").status_code == 204
    assert post("/write", "read").status_code == 403
    assert post("/v1/points", "write").status_code == 401


@pytest.mark.parametrize("path", ["/static/../v1/series", "/static/%2e%2e/v1/series", "/docs/.."])
def test_an_open_path_leads_nowhere_else(guarded, path):
    reply = guarded.http.get("/", extensions={"target": path.encode()})
    assert reply.status_code in (401, 404)


def test_a_browser_sends_its_token_as_a_subprotocol(guarded, server):
    def offer(role):
        encoded = base64.urlsafe_b64encode(TOKENS[role].encode()).decode().rstrip("=")
        return ["entrowatch", f"token.{encoded}"]

    for service in (guarded, server):
        with open_socket(service, "/v1/ws/points", subprotocols=offer("write")) as socket:
            socket.send(POINT)
            assert (socket.subprotocol, receive(socket)["accepted"]) == ("entrowatch", 1)
    for offered, status in ((offer("read"), 403), (["entrowatch", "token.a"], 401)):
        with pytest.raises(InvalidStatus, match=str(status)):
            open_socket(guarded, "/v1/ws/points", subprotocols=offered).close()
    assert "ERROR" not in guarded.output


def test_the_banner_has_a_line_that_works(guarded):
    line = re.search(r"Try: (.*)", guarded.output)[1]
    printed = subprocess.check_output(["sh", "-c", line], env=environment(**VARIABLES))
    assert json.loads(printed)["accepted"] == 1


def test_openapi_declares_the_schemes(server):
    document = server.get("/openapi.json")
    assert document["components"]["securitySchemes"]["bearer"]["scheme"] == "bearer"
    assert "Problem" in document["components"]["schemas"]
    assert {"bearer": []} in document["paths"]["/v1/points"]["post"]["security"]
    assert "security" not in document["paths"]["/healthz"]["get"]


def answer(server, host, origin=None):
    headers = {"Host": host} | ({"Origin": origin} if origin else {})
    return server.http.post("/v1/points", content=POINT, headers=headers).status_code


@pytest.mark.parametrize(
    ("host", "origin", "status"),
    [
        ("127.0.0.1:81", "http://127.0.0.1:81", 200),
        ("LocalHost:81", "http://localhost:81", 200),
        ("[::1]:81", "http://[::1]:81", 200),
        ("127.0.0.1:81", "http://127.0.0.1:82", 403),
        ("127.0.0.1:81", "null", 403),
        ("rebound.example:81", "http://rebound.example:81", 403),
        ("rebound.example", None, 403),
        ("localhost.rebound.example", None, 403),
        ("127.0.0.1.rebound.example", None, 403),
        ("printer.local", None, 403),
    ],
)
def test_host_and_origin_on_loopback(server, host, origin, status):
    assert answer(server, host, origin) == status


@pytest.mark.system
def test_another_website_in_a_real_browser_can_neither_write_nor_subscribe(start_server):
    script = """async ([url, series]) => {
        const body = JSON.stringify({ series, value: 1 });
        await fetch(`${url}/v1/points`, { method: "POST", mode: "no-cors", body });
        const socket = new WebSocket(`${url.replace("http", "ws")}/v1/ws/changes`);
        return new Promise((done) => socket.onopen = socket.onerror = (event) => done(event.type));
    }"""
    with Receiver() as stranger, Receiver() as friend, chromium() as browser:
        server, page = start_server(allowed_origins=[friend.url]), browser.new_page()
        for name, site, outcome in (("stranger", stranger, "error"), ("friend", friend, "open")):
            page.goto(site.url)
            assert page.evaluate(script, [server.url, name]) == outcome
    assert [one["series"] for one in server.get("/v1/series")["series"]] == ["friend"]


def test_no_auth_serves_private_names_and_those_it_is_told(start_server):
    variables = {"ENTROWATCH_ALLOWED_HOSTS": "a.example, *.b.example"}
    server = start_server("--no-auth", env=variables, allowed_origins=["https://ui.example:443/"])
    for host in (
        "entrowatch:81",
        "e.ns.svc",
        "e.ns.svc.cluster.local.",
        "a.example",
        "x.b.example",
    ):
        assert answer(server, host) == 200
    assert answer(server, "entrowatch:81", "https://ui.example") == 200
    assert answer(server, "entrowatch:81", "https://other.example") == 403
    assert answer(server, "rebound.example") == 403
    assert server.http.get("/healthz", headers={"Host": "probe.example"}).status_code == 200


def test_listening_beyond_loopback_needs_a_token(tmp_path):
    command = [*COMMAND, "serve", "--host", "0.0.0.0", "--port", "0", "--data-dir", tmp_path / "d"]
    result = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=120)
    assert result.returncode == 1 and result.stderr.count("\n") == 1
    assert "--no-auth" in result.stderr and not (tmp_path / "d").exists()


def test_no_auth_does_not_switch_tokens_off_and_no_secret_is_shown(start_server, tmp_path):
    with RedisServer(tmp_path / "redis", password="redis-s3cret") as redis:
        server = start_server("--no-auth", redis_url=redis.url, write_token=TOKENS["write"])
        assert answer(server, "localhost") == 401
    replies = [server.http.get(path, headers=bearer("write")) for path in ("/readyz", "/v1/series")]
    assert [reply.status_code for reply in replies] == [503, 503]
    assert "s3cret" not in server.output + "".join(reply.text for reply in replies)


@pytest.mark.parametrize(
    "line",
    ["read_token: ''", "read_token: s3crét", "allowed_hosts: a:80", "allowed_origins: a.example"],
)
def test_unfit_access_settings_stop_the_start(tmp_path, line):
    (path := tmp_path / "config.yaml").write_text(line, encoding="utf-8")
    with pytest.raises(ConfigError, match=line.partition(":")[0]) as error:
        load_config(path)
    assert "s3cr" not in str(error.value)
