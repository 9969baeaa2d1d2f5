"""Request bodies, read within the limits of one request and of all together."""

import asyncio
from types import TracebackType

from starlette.requests import Request

from entrowatch.api.parts import part
from entrowatch.formats.compression import decompress
from entrowatch.formats.errors import TooLarge
from entrowatch.formats.limits import Limits
from entrowatch.offload import offload
from entrowatch.store.errors import Unavailable

HEAVY_BYTES = 512 * 1024
"""A body beyond this is decoded on a thread."""

# What a request costs before its body counts, so that very many small ones are bounded too.
_REQUEST_BYTES = 16 * 1024
_UPLOAD_SECONDS = 300
_LIGHT_SNAPPY_BYTES = 128 * 1024


class Budget:
    """The bytes that the requests in flight hold between them."""

    def __init__(self, size: int) -> None:
        self._size, self._held = size, 0

    def take(self, size: int, own: int = 0) -> None:
        """`own` is what this request holds already: one that is alone is never refused."""
        if self._held + size > self._size and self._held > own:
            raise Unavailable("the service is overloaded")
        self._held += size

    def give_back(self, size: int) -> None:
        self._held -= size


class Body:
    """`async with Body(request) as data` gives the decompressed body.

    It counts against the budget until the block ends, so store its points inside the block.
    """

    def __init__(self, request: Request, encoding: str | None = None) -> None:
        """`encoding` stands in for a missing `Content-Encoding`."""
        self._request = request
        self._encoding = request.headers.get("content-encoding", encoding)
        self._limits = part(request, Limits)
        self._budget = part(request, Budget)
        self._held = 0

    async def __aenter__(self) -> bytes:
        try:
            return await self._decompressed(await self._read())
        except BaseException:
            self._budget.give_back(self._held)
            raise

    async def __aexit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._budget.give_back(self._held)

    async def _read(self) -> bytes:
        length = self._request.headers.get("content-length")
        self._check_size(int(length or 0))
        if length and int(length) <= _REQUEST_BYTES:
            data = await self._request.body()
            self._hold(len(data))
        else:
            # An upload that stalls must not keep its share of the budget for ever.
            try:
                async with asyncio.timeout(_UPLOAD_SECONDS):
                    data = await self._read_parts()
            except TimeoutError:
                raise Unavailable(f"the body did not arrive within {_UPLOAD_SECONDS} s") from None
        self._hold(_REQUEST_BYTES)
        return data

    async def _read_parts(self) -> bytes:
        pieces, size = [], 0
        async for piece in self._request.stream():
            size += len(piece)
            self._check_size(size)
            self._hold(len(piece))
            pieces.append(piece)
        return b"".join(pieces)

    async def _decompressed(self, data: bytes) -> bytes:
        if not self._encoding:
            return data
        # Snappy can grow some twentyfold, the others a thousandfold.
        heavy = self._encoding != "snappy" or len(data) > _LIGHT_SNAPPY_BYTES
        data = await offload(heavy, decompress, data, self._encoding, self._limits)
        self._hold(len(data))
        return data

    def _hold(self, size: int) -> None:
        self._budget.take(size, self._held)
        self._held += size

    def _check_size(self, size: int) -> None:
        if size > self._limits.body_bytes:
            raise TooLarge(f"a body may have {self._limits.body_bytes:,} bytes (max_body)")
