"""Routes for Prometheus, OpenTelemetry and InfluxDB senders.

Each answers as its protocol prescribes, since the status decides whether a sender retries or drops
its data. All of them retry a 503.
"""

from fastapi import APIRouter

from entrowatch.api.senders import influx, otlp, remote_write
from entrowatch.formats.otlp import warm_up as warm_up_otlp
from entrowatch.formats.remote_write import warm_up as warm_up_remote_write

router = APIRouter(tags=["Senders"])
router.include_router(remote_write.router)
router.include_router(otlp.router)
router.include_router(influx.router)


def warm_up() -> None:
    """Compile the decoders' kernels, so that no request has to."""
    warm_up_remote_write()
    warm_up_otlp()
