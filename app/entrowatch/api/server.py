"""Runs the application in one or more uvicorn workers on a socket that is already bound."""

import gc
import multiprocessing
import os
import signal
import socket
import tempfile
import threading
from functools import partial
from typing import Any

import uvicorn
from fastapi import FastAPI
from uvicorn.supervisors import Multiprocess

from entrowatch.api.app import create_app
from entrowatch.config.settings import Config

_DRAIN_SECONDS = 20
# Longer than the idle time of senders' connection pools, so that it is they who close.
_KEEP_ALIVE_SECONDS = 330


def run_workers(config: Config, listener: socket.socket) -> None:
    """Serve until SIGINT or SIGTERM, then finish the requests in flight."""
    options = uvicorn.Config(
        partial(_worker_app, config),
        factory=True,
        workers=config.workers,
        log_config=_logging(config.log_level.upper()),
        # Access lines would hold the tokens of those who must put theirs in the URL.
        access_log=False,
        proxy_headers=False,
        server_header=False,
        ws_max_size=config.max_body,
        ws_per_message_deflate=False,
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=_DRAIN_SECONDS,
        timeout_worker_healthcheck=60,
    )
    if config.workers == 1:
        uvicorn.Server(options).run([listener])
        return
    with tempfile.TemporaryDirectory(prefix="entrowatch-metrics-") as shared:
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = shared
        _Supervisor(options, [listener]).run()


class _Supervisor(Multiprocess):
    def keep_subprocess_alive(self) -> None:
        # uvicorn keeps the worker's end of its health pipe open too, and so would wait out the
        # whole timeout for a worker that dies while it is being asked.
        for worker in self.processes:
            worker.child_conn.close()
        super().keep_subprocess_alive()


def _worker_app(config: Config) -> FastAPI:
    if parent := multiprocessing.parent_process():
        threading.Thread(target=_die_with, args=[parent], name="parent", daemon=True).start()
    # A scrape makes thousands of short-lived objects; at the default of 700 the collector
    # would keep promoting them, and walking the whole heap for it.
    gc.set_threshold(50_000)
    return create_app(config)


def _die_with(parent: multiprocessing.process.BaseProcess) -> None:
    """A worker that outlived a killed service would keep its port from the next one."""
    parent.join()
    os.kill(os.getpid(), signal.SIGKILL)


def _logging(level: str) -> dict[str, Any]:
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(message)s"}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {"entrowatch": {"level": level}},
    }
