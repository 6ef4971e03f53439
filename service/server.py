"""The API's process: checks before it listens, and the work that it does between requests."""

import gc
import logging
import os
import socket
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from types import FrameType

import uvicorn
from fastapi import FastAPI

from epifit.mechanistic.models.catalogue.registry import load_kernels
from epifit.support.errors import InputError
from service.access import keys
from service.access.guard import is_loopback
from service.app import create_app
from service.background.broker import CeleryWorkers
from service.background.repeating import repeat
from service.background.waking import ChildWorkers
from service.jobs.queue import sweep
from service.migrate import migrate
from service.operations.presence import alive
from service.settings import Settings
from service.store.database import connect
from service.support.logs import configure_logs
from service.web.context import AppContext

log = logging.getLogger(__name__)


def serve(settings: Settings, host: str, port: int) -> None:
    configure_logs(settings.log_level)
    engine = connect(settings)
    if settings.embedded:
        migrate(engine)
    if not (is_loopback(host) or settings.require_key or settings.allow_no_key):
        with engine.connect() as db:
            if not keys.any_made(db):
                raise InputError(
                    "--host",
                    f"There are no API keys, so anyone who can reach {host} could use the service.",
                    "Make one with `epifit keys create`, or pass --allow-no-key if the network is trusted.",
                )
    listener = _listen(host, port)
    context = AppContext(
        settings, engine, ChildWorkers(settings.workers) if settings.embedded else CeleryWorkers(settings)
    )

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: FrameType | None) -> None:
            context.stopping.set()  # callers who wait for a job get their 202 now
            super().handle_exit(sig, frame)

    app = create_app(context, _tending)
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=5,
        forwarded_allow_ips=os.environ.get("FORWARDED_ALLOW_IPS") or settings.trusted_proxies,
    )
    log.info("epifit is at http://%s:%s", f"[{host}]" if ":" in host else host, listener.getsockname()[1])
    gc.freeze()  # what the imports made is never garbage, and scanning it would stall requests
    Server(config).run([listener])


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=2048
        )
    except OSError as error:
        raise InputError(
            "--port", f"Cannot listen on {host}:{port}: {error.strerror}.", "Choose another port."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # connections inherit it
    return listener


@asynccontextmanager
async def _tending(app: FastAPI) -> AsyncIterator[None]:
    """The API sweeps too, so that a job whose workers are all gone does not pass for running."""
    context: AppContext = app.state.context
    loaded = threading.Event()

    def recover() -> None:
        for job_id in sweep(context.engine, context.settings):
            context.waker.wake(job_id)

    def load_once_compiled() -> None:
        with context.engine.connect() as db:
            if not alive(db, context.settings.lease_seconds):
                return
        load_kernels()
        loaded.set()

    tender = repeat(context.waker.tend, 1, context.stopping)
    repeat(recover, 1, context.stopping)
    repeat(load_once_compiled, 0.5, loaded)
    yield
    context.stopping.set()
    tender.join()
    context.waker.close()
