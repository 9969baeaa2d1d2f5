"""A loopback TCP proxy in front of a test's own Redis, which can cut a connection at a commit."""

import socket
import threading
from collections import deque
from contextlib import suppress

from entrowatch.store.scripts import Script


class Proxy:
    def __init__(self, redis_port):
        self._target = ("127.0.0.1", redis_port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.url = f"redis://127.0.0.1:{self.port}"
        self.cuts = deque()
        """Those that are still to be made."""
        self._lock = threading.Lock()
        self._sockets = set()
        self.withheld = []
        self._open = True

    def cut(self, script, when, times=1):
        """Cut the next calls of a script `before` Redis gets them, or `after` it has run them.

        A `late` call is left to time out, and Redis gets it only at `deliver_late`.
        """
        self.cuts += [(Script.named(script).sha.encode(), when)] * times

    def deliver_late(self):
        while self.withheld:
            with socket.create_connection(self._target, timeout=60) as upstream:
                upstream.sendall(self.withheld.pop())
                assert upstream.recv(1)

    def sever(self):
        """Cut every connection."""
        for end in list(self._sockets):
            _hang_up(end)

    def block(self):
        """Cut every connection, and each new one too."""
        self._open = False
        self.sever()

    def unblock(self):
        self._open = True

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        _hang_up(self._listener)
        self._listener.close()
        self.block()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=[client], daemon=True).start()

    def _serve(self, client):
        with suppress(OSError), client, socket.create_connection(self._target) as upstream:
            for end in (client, upstream):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._sockets.add(client)
            lose_reply = threading.Event()
            replies = threading.Thread(target=_pass_replies, args=[upstream, client, lose_reply])
            replies.start()
            try:
                self._pass_requests(client, upstream, lose_reply)
            finally:
                self._sockets.discard(client)
                _hang_up(upstream)
                replies.join()

    def _pass_requests(self, client, upstream, lose_reply):
        while self._open and (data := client.recv(2**20)):
            with self._lock:
                when = self.cuts and self.cuts[0][0] in data and self.cuts.popleft()[1]
            if when == "late":
                self.withheld.append(data + _rest(client))
            if when == "after":
                lose_reply.set()
            elif when:
                return
            upstream.sendall(data)


def _rest(client):
    """All that the client sends before it gives up waiting."""
    return b"".join(iter(lambda: client.recv(2**20), b""))


def _pass_replies(upstream, client, lose_reply):
    with suppress(OSError):
        while (data := upstream.recv(2**20)) and not lose_reply.is_set():
            client.sendall(data)
    _hang_up(client)


def _hang_up(end):
    with suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
