"""One attempt to hand events to a sink."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from email.utils import parsedate_to_datetime
from time import time

import httpx

from entrowatch import __version__
from entrowatch.alerts.event_messages import Event
from entrowatch.alerts.messages import compose
from entrowatch.config.addresses import is_on_this_machine
from entrowatch.config.sinks import Sink

# The sink will never take this message. Any other status may be mended, at its end or ours.
_FINAL_STATUSES = (400, 410, 413, 422)
_LONGEST_RETRY_AFTER = 600
_REPLY_BYTES = 64 * 1024


class NotDelivered(Exception):
    """Its text holds neither the sink's address nor its reply, since both can hold secrets."""

    def __init__(self, cause: str, status: int | None = None, retry_after: float = 0) -> None:
        super().__init__(cause)
        self.status, self.retry_after = status, retry_after
        self.final = status in _FINAL_STATUSES


class Sender:
    """Has connections of its own, so a sink that hangs uses up nothing of another's."""

    def __init__(self, sink: Sink, public_url: str | None) -> None:
        self._sink, self._public_url = sink, public_url
        self._client: httpx.AsyncClient | None = None

    async def close(self) -> None:
        if self._client:
            await self._client.aclose()

    async def send(self, events: Sequence[Event], annotation: str = "") -> bytes:
        """Returns the reply's start if the sink has accepted them; else raises `NotDelivered`."""
        method, url, body, headers = compose(self._sink, events, self._public_url, annotation)
        self._client = self._client or _client_for(url)
        try:
            async with (
                asyncio.timeout(self._sink.timeout),
                self._client.stream(method, url, content=body, headers=headers) as reply,
            ):
                content = await _drain(reply)
        except TimeoutError:
            raise NotDelivered(f"no answer in {self._sink.timeout:g} s") from None
        except httpx.ConnectError as error:
            raise NotDelivered(f"cannot connect: {str(error) or 'it hung up'}") from None
        except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
            raise NotDelivered(f"the request failed ({type(error).__name__})") from None
        if not reply.is_success:
            raise _refusal(reply)
        return content


def _client_for(url: str) -> httpx.AsyncClient:
    try:
        return httpx.AsyncClient(
            # Replies are read raw, so that a small one cannot unpack to a huge one.
            headers={"User-Agent": f"entrowatch/{__version__}", "Accept-Encoding": "identity"},
            follow_redirects=False,
            timeout=None,  # httpx's would start again with every byte of a trickling reply.
            verify=httpx.create_ssl_context(),
            trust_env=not is_on_this_machine(url),
        )
    except OSError:
        raise NotDelivered("the certificates in SSL_CERT_FILE cannot be read") from None
    except (ImportError, ValueError, httpx.InvalidURL):
        raise NotDelivered("a *_PROXY variable cannot be used; give an http:// proxy") from None


async def _drain(reply: httpx.Response) -> bytes:
    """A connection is used again only if its reply was read, which a huge one is not worth."""
    content = b""
    async for part in reply.aiter_raw():
        content += part
        if len(content) > _REPLY_BYTES:
            break
    return content


def _refusal(reply: httpx.Response) -> NotDelivered:
    status = reply.status_code
    cause = f"HTTP {status} {httpx.codes.get_reason_phrase(status)}".strip()
    if reply.is_redirect:
        cause += "; redirects are not followed"
    wait = min(_seconds_until(reply.headers.get("retry-after", "")), _LONGEST_RETRY_AFTER)
    return NotDelivered(cause, status, wait)


def _seconds_until(retry_after: str) -> float:
    with suppress(ValueError, OverflowError):
        if retry_after.isdigit():
            return float(retry_after)
        return parsedate_to_datetime(retry_after).timestamp() - time()
    return 0
