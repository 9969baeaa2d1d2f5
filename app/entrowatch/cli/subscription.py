"""Events or incidents over a websocket, carried on across broken connections."""

import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal
from urllib.parse import urlencode

from websockets.exceptions import InvalidStatus, WebSocketException
from websockets.sync.client import ClientConnection, connect

from entrowatch.cli.client import Remote, json_object
from entrowatch.cli.terminal import note

_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 5.0


class Subscription:
    def __init__(
        self,
        remote: Remote,
        stream: Literal["changes", "incidents"],
        query: Mapping[str, str | None],
        on_start: Callable[[], None],
    ) -> None:
        """`on_start` is called once, when the service has first taken the subscription."""
        self._remote, self._stream = remote, stream
        self._on_start = on_start
        # With positions, the cursor moves on past the events that a filter hides.
        self._query = {key: value for key, value in query.items() if value} | {"positions": "true"}
        self._started = self._connected = False

    def messages(self) -> Iterator[dict[str, Any]]:
        """Every message, for ever. Only a first failure to connect, or a refusal, ends them."""
        pause = _FIRST_PAUSE
        while True:
            try:
                with self._connect() as socket:
                    yield from self._read(socket)
            except InvalidStatus as error:
                self._check_refusal(error.response.status_code, error.response.body)
            except (OSError, WebSocketException) as error:
                if not self._started:
                    raise self._remote.unreachable(error) from None
            if self._connected:
                note("The connection was lost; reconnecting.")
                self._connected, pause = False, _FIRST_PAUSE
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _connect(self) -> Any:
        query = urlencode(self._query, errors="replace")
        return connect(
            f"ws{self._remote.url.removeprefix('http')}/v1/ws/{self._stream}?{query}",
            additional_headers=self._remote.headers,
            proxy=None if self._remote.is_local else True,
            close_timeout=1,
        )

    def _read(self, socket: ClientConnection) -> Iterator[dict[str, Any]]:
        # Where the feed stands, in case the connection breaks before any event.
        if socket.response and (cursor := socket.response.headers.get("Entrowatch-Cursor")):
            self._query.setdefault("after", cursor)
            self._announce()
        while True:
            text = socket.recv()
            message = json_object(text)
            if message.get("type") == "error":
                self._check_refusal(message.get("status", 400), text)
                return
            self._announce()
            yield message
            if message.get("cursor"):
                self._query["after"] = message["cursor"]

    def _announce(self) -> None:
        if not self._started:
            note(f"Watching {self._remote.url}; Ctrl-C stops.")
            self._on_start()
        elif not self._connected:
            note("Reconnected.")
        self._started = self._connected = True

    def _check_refusal(self, status: int, body: bytes | bytearray | str) -> None:
        """Give up, unless a service that has worked says that it will be back."""
        if not self._started or (status < 500 and status != 429):
            raise self._remote.refusal(status, body) from None
