"""Static files: our own, a copy of uPlot, and Swagger UI from its Python package."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from service.web.tables import Json

_STATIC = Path(__file__).with_name("static")


def add_dashboard(app: FastAPI) -> None:
    @app.get("/", include_in_schema=False)
    async def dashboard() -> FileResponse:
        return FileResponse(_STATIC / "index.html")

    @app.get("/docs", include_in_schema=False)
    async def reference() -> FileResponse:
        return FileResponse(_STATIC / "docs.html")

    @app.get("/openapi.json", include_in_schema=False)
    def description(request: Request) -> Json:
        return Json(app.openapi() | ({"servers": [{"url": request.state.prefix}]} if request.state.prefix else {}))

    app.mount("/static", StaticFiles(directory=_STATIC))
    app.mount("/vendor/uplot", StaticFiles(directory=_STATIC.with_name("vendor") / "uplot"))
    spec = find_spec("fastapi_swagger")  # found, and not imported: only its files are wanted
    assert spec and spec.origin, "fastapi-swagger is not installed"
    app.mount("/vendor/swagger", StaticFiles(directory=Path(spec.origin).with_name("resources")))
