"""Static files: our own, and those of uPlot and Swagger UI from their Python packages."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from service.web.tables import Json

_STATIC = Path(__file__).with_name("static")
_VENDORED = {"uplot": ("uplot", "static"), "swagger": ("fastapi_swagger", "resources")}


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
    for name, (package, folder) in _VENDORED.items():
        spec = find_spec(package)  # found, and not imported: only its files are wanted
        assert spec and spec.origin, f"{package} is not installed"
        app.mount(f"/vendor/{name}", StaticFiles(directory=Path(spec.origin).with_name(folder)))
