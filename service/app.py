"""The FastAPI application."""

import logging
from contextlib import suppress
from typing import Any

import sqlalchemy as sa
from fastapi import Depends, FastAPI
from prometheus_client import CollectorRegistry, Histogram
from starlette.middleware.cors import CORSMiddleware
from starlette.middleware.gzip import GZipMiddleware
from starlette.types import Lifespan

from epifit.version import __version__
from service.access.guard import Guard
from service.alerts import routes as alerts
from service.backtests import routes as backtests
from service.bulletins import routes as bulletins
from service.calibrations import routes as calibrations
from service.catalogue import routes as catalogue
from service.channels.listing import cautions_about
from service.dashboard.routes import add_dashboard
from service.datasets import routes as datasets
from service.datasets.saving import add_sources
from service.feed import routes as feed
from service.forecasts import routes as forecasts
from service.jobs import routes as jobs
from service.operations import routes as operations
from service.operations.metrics import StoreCollector
from service.record import routes as record
from service.schedules import routes as schedules
from service.store.database import TROUBLE
from service.surveillance import routes as surveillance
from service.web.bodies import BoundedBodies
from service.web.context import AppContext
from service.web.envelope import Envelope
from service.web.errors import add_error_handlers, problems
from service.web.etags import ETags
from service.web.openapi import mended
from service.web.parameters import check_parameters

_FEATURES = (  # the feed comes first, since /forecasts/latest is no job's id
    calibrations, feed, forecasts, record, catalogue, datasets, bulletins, surveillance, backtests, schedules, alerts,
    jobs,
)  # fmt: skip


class _Api(FastAPI):
    def openapi(self) -> dict[str, Any]:
        document = self.openapi_schema or mended(super().openapi())
        document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{}, {"key": []}]  # a key is needed once one has been made
        return document


log = logging.getLogger(__name__)


def api(lifespan: Lifespan[FastAPI] | None = None) -> FastAPI:
    """The routes alone, which is enough for the OpenAPI document."""
    app = _Api(
        title="epifit",
        version=__version__,
        summary="Calibrates epidemic models and serves forecasts",
        openapi_url=None,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        lifespan=lifespan,
    )
    for feature in _FEATURES:
        app.include_router(
            feature.router, responses=problems(401, 403, 422, 429, 503), dependencies=[Depends(check_parameters)]
        )
    app.include_router(operations.router, responses=problems(401, 403, 429))
    add_dashboard(app)
    add_error_handlers(app)
    return app


def create_app(context: AppContext, lifespan: Lifespan[FastAPI] | None = None) -> FastAPI:
    with suppress(sa.exc.DBAPIError, *TROUBLE):  # while the database is down or behind, the workers' tick will do it
        add_sources(context.engine, context.settings)
    for caution in cautions_about(context.settings.listed_channels):
        log.warning("%s", caution)
    app = api(lifespan)
    app.state.context, app.state.metrics = context, CollectorRegistry()
    app.state.metrics.register(StoreCollector(context))
    seconds = Histogram(
        "epifit_request_seconds", "Time to answer", ["method", "route", "status"], registry=app.state.metrics
    )
    # From the innermost to the outermost: no body is read before the caller is let in.
    app.add_middleware(BoundedBodies, settings=context.settings)
    app.add_middleware(Guard, context=context)
    app.add_middleware(ETags)
    app.add_middleware(GZipMiddleware, minimum_size=1000, compresslevel=4)
    if context.settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=context.settings.cors_origins,
            allow_methods=["*"],
            allow_headers=[
                "Authorization",
                "Content-Type",
                "Idempotency-Key",
                "If-Match",
                "If-None-Match",
                "Prefer",
                "X-Request-ID",
            ],
            expose_headers=[
                "Content-Disposition",
                "ETag",
                "Epifit-Missing",
                "Epifit-Missing-Targets",
                "Epifit-Worked-Out-By",
                "Epifit-Refresh",
                "Location",
                "Preference-Applied",
                "Retry-After",
                "X-Request-ID",
            ],
        )
    app.add_middleware(Envelope, seconds=seconds)
    return app
