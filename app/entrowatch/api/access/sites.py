"""What keeps other websites in the user's browser away from a service that has no tokens.

A page that asks us by our own address gives itself away by `Origin`. One that has pointed its own
name at our address (DNS rebinding) passes for our origin, and gives itself away by `Host`.
"""

from collections.abc import Iterable
from fnmatch import fnmatchcase
from functools import lru_cache
from ipaddress import ip_address

from entrowatch.config.settings import Config

_LOOPBACK_NAMES = ("localhost", "*.localhost")
# Public DNS serves none of these, nor a name without a dot, so no website can have one.
_PRIVATE_NAMES = ("*.internal", "*.local", "*.home.arpa", "*.svc")


class Sites:
    def __init__(self, config: Config) -> None:
        self._on_a_network = config.no_auth
        private = _PRIVATE_NAMES if config.no_auth else ()
        self._hosts = (*_LOOPBACK_NAMES, *private, config.host.lower(), *config.allowed_hosts)
        self._origins = config.allowed_origins
        self._judge = lru_cache(maxsize=64)(self._judge_anew)

    def objection(self, headers: Iterable[tuple[bytes, bytes]]) -> str | None:
        """Why a request with these headers is refused, if it is."""
        host = origin = None
        for name, value in headers:
            if name == b"host":
                host = value
            elif name == b"origin":
                origin = value
        return self._judge(host, origin)

    def _judge_anew(self, host_header: bytes | None, origin_header: bytes | None) -> str | None:
        # Every browser sends a Host.
        host = (host_header or b"localhost").decode("latin-1").lower()
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        if not self._is_ours(name.removesuffix(".")):
            return (
                f"the host {name[:100]!r} is unknown here; add it to allowed_hosts, or set tokens"
            )
        if origin_header is None:
            return None
        origin = origin_header.decode("latin-1").lower()
        if origin in (f"http://{host}", f"https://{host}", *self._origins):
            return None
        return f"{origin[:100]!r} is another website; add it to allowed_origins, or set tokens"

    def _is_ours(self, name: str) -> bool:
        if self._on_a_network and "." not in name:
            return True
        return _is_address(name) or any(fnmatchcase(name, pattern) for pattern in self._hosts)


def _is_address(name: str) -> bool:
    try:
        ip_address(name)
    except ValueError:
        return False
    return True
