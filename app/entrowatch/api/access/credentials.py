"""The places where clients put a token."""

from base64 import b64decode, urlsafe_b64decode
from collections.abc import Callable
from urllib.parse import unquote_to_bytes

from starlette.types import Scope

_INFLUX_V1_PATHS = ("/write", "/query", "/ping")
_IN_SUBPROTOCOL = "token."


def offered_tokens(scope: Scope) -> list[bytes]:
    """All that a request puts forward as its token."""
    offered = []
    for name, value in scope["headers"]:
        if name == b"authorization":
            offered = _in_authorization(value)
            break
    # A browser can set no header on a websocket, and a URL would end up in proxies' logs.
    for subprotocol in scope.get("subprotocols", ()):
        if subprotocol.startswith(_IN_SUBPROTOCOL):
            encoded = subprotocol.removeprefix(_IN_SUBPROTOCOL).encode(errors="replace")
            offered.append(_decoded(urlsafe_b64decode, encoded))
            break
    if scope["path"] in _INFLUX_V1_PATHS:
        passwords = [pair[2:] for pair in scope["query_string"].split(b"&") if pair[:2] == b"p="]
        offered += map(unquote_to_bytes, passwords[:1])
    return offered


def _in_authorization(header: bytes) -> list[bytes]:
    scheme, _, value = header.partition(b" ")
    scheme, value = scheme.lower(), value.strip()
    if scheme == b"bearer":
        return [value]
    if scheme == b"token":
        # Influx clients that are set up for version 1.8 send `user:password` here.
        return [value, value.partition(b":")[2]]
    if scheme == b"basic":
        return [_decoded(b64decode, value).partition(b":")[2]]
    return []


def _decoded(decode: Callable[[bytes], bytes], text: bytes) -> bytes:
    try:
        return decode(text + b"=" * (-len(text) % 4))
    except ValueError:
        return b""
