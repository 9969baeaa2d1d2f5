"""A loopback HTTP server to send alerts to, and series that raise them."""

import json
import re
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from tests.support.streams import stepping
from tests.support.waiting import eventually

HANG = "hang"


class Received(NamedTuple):
    method: str
    path: str
    headers: dict
    body: bytes
    status: int | str
    at: float

    @property
    def json(self):
        return json.loads(self.body)


class Receiver:
    """Answers with `status`: a number, `HANG`, or a function of the body that gives either."""

    def __init__(self, status=200, headers=None):
        self.status, self.headers, self.requests = status, headers or {}, []
        self.reply = self.refused_method = None
        self._closing = threading.Event()
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                with suppress(ConnectionError):
                    receiver._answer(self)

            do_GET = do_PATCH = do_POST

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    @property
    def accepted(self):
        return [request for request in self.requests if request.status == 200]

    def wait(self, count=1):
        """The accepted requests, once there are that many."""
        eventually(lambda: len(self.accepted) >= count)
        return self.accepted

    def _answer(self, handler):
        body = handler.rfile.read(int(handler.headers.get("content-length", 0)))
        status = self.status(body) if callable(self.status) else self.status
        status = 403 if handler.command == self.refused_method else status
        headers = {name.lower(): value for name, value in handler.headers.items()}
        request = Received(handler.command, handler.path, headers, body, status, time.monotonic())
        self.requests.append(request)
        if status == HANG:
            self._closing.wait()
            return
        handler.send_response(status)
        for name, value in self.headers.items():
            handler.send_header(name, value)
        handler.end_headers()
        handler.wfile.write(self.reply or handler.path.encode())  # As error pages do.


def changing(series, ago=0, labels=None):
    """A body for `POST /v1/points` with one large step, whose last point is `ago` seconds old."""
    values, end = stepping(200, 30), int(time.time()) - ago
    timestamps = list(range(end - len(values), end))
    return {"series": series, "labels": labels, "values": values, "timestamps": timestamps}


def raise_change(server, series, **options):
    (event,) = server.post(changing(series, **options))["changes"]
    return event


def metric(server, sample):
    """The value of one line of `/metrics`."""
    found = re.search(rf"^{re.escape(sample)} (\S+)$", server.http.get("/metrics").text, re.M)
    return float(found[1]) if found else None
