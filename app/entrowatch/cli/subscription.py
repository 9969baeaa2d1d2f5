"""The feed of events over a websocket, carried on across broken connections."""

import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any
from urllib.parse import urlencode

from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.frames import CloseCode
from websockets.sync.client import connect

from entrowatch.cli.client import Remote, json_object
from entrowatch.cli.errors import UserError
from entrowatch.cli.terminal import note

_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 5.0


class Subscription:
    def __init__(self, remote: Remote, query: Mapping[str, str | None]) -> None:
        self._remote = remote
        self._query = {key: value for key, value in query.items() if value is not None}

    def messages(self, on_start: Callable[[], None]) -> Iterator[dict[str, Any]]:
        """Every message, for ever. Only a first failure to connect, or a refusal, ends them."""
        started, pause = False, _FIRST_PAUSE
        while True:
            try:
                with connect(
                    self._address(),
                    additional_headers=self._remote.headers,
                    proxy=None if self._remote.is_local else True,
                    close_timeout=1,
                ) as socket:
                    # Where the feed stands, in case the connection breaks before any event.
                    if socket.response and (
                        now := socket.response.headers.get("Entrowatch-Cursor")
                    ):
                        self._query.setdefault("after", now)
                    note(
                        "Reconnected." if started else f"Watching {self._remote.url}; Ctrl-C stops."
                    )
                    if not started:
                        on_start()
                    started, pause = True, _FIRST_PAUSE
                    while True:
                        message = json_object(socket.recv())
                        yield message
                        if message.get("cursor"):
                            self._query["after"] = message["cursor"]
            except ConnectionClosed as closed:
                if closed.rcvd and closed.rcvd.code == CloseCode.POLICY_VIOLATION:
                    raise UserError(f"{self._remote.url} refused: {closed.rcvd.reason}") from None
                note("The connection was lost; reconnecting.")
            except InvalidStatus as error:
                status = error.response.status_code
                if not started or (status < 500 and status != 429):
                    raise self._remote.refusal(status, error.response.body) from None
            except (OSError, WebSocketException) as error:
                if not started:
                    raise self._remote.unreachable(error) from None
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _address(self) -> str:
        query = urlencode(self._query, errors="replace")
        return f"ws{self._remote.url.removeprefix('http')}/v1/ws/changes?{query}"
