"""The HTTP addresses that users give us."""

from urllib.parse import urlsplit


def is_http_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        (parts.hostname or "").encode("idna")
        reachable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        return False
    return bool(reachable) and url.isprintable() and " " not in url


def is_on_this_machine(url: str) -> bool:
    """If so, the proxy that the environment names cannot reach it."""
    return urlsplit(url).hostname in ("127.0.0.1", "localhost", "::1")
