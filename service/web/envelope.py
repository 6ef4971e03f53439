"""The outermost layer: a request id, safe headers, HEAD, a proxy's prefix, a log line, and no bare 500."""

import logging
import re
import time
import uuid

from prometheus_client import Histogram
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.support.logs import REQUEST_ID
from service.web.errors import problem_response

log = logging.getLogger("service.requests")

_POLICY = "default-src 'self'; img-src 'self' data: blob:; style-src 'self' 'unsafe-inline'; base-uri 'none'"
_PREFIX = re.compile(r"(/[\w~-][\w.~-]*){1,10}", re.ASCII)
_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")


class Envelope:
    def __init__(self, app: ASGIApp, seconds: Histogram) -> None:
        self.app, self._seconds = app, seconds

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        given = Headers(scope=scope).get("x-request-id", "")
        REQUEST_ID.set(request_id := given if re.fullmatch(r"[A-Za-z0-9._-]{1,64}", given) else uuid.uuid4().hex)
        begun, status, method = time.perf_counter(), 0, scope["method"] if scope["method"] in _METHODS else "other"
        prefix = Headers(scope=scope).get("x-forwarded-prefix", "").rstrip("/")
        state = {**scope.get("state", {}), "prefix": prefix if _PREFIX.fullmatch(prefix) else ""}
        scope = {**scope, "state": state, "method": "GET" if method == "HEAD" else scope["method"]}

        async def sending(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], MutableHeaders(scope=message)
                page = headers.get("content-type", "").startswith("text/html")
                headers["X-Request-ID"] = request_id
                headers["X-Content-Type-Options"] = "nosniff"
                headers["Content-Security-Policy"] = _POLICY + ("; frame-ancestors 'none'" if page else "")
                if "accept-encoding" not in headers.get("vary", "").lower():  # also of a 304, which has nothing to zip
                    headers.add_vary_header("Accept-Encoding")
                if headers.get("location", "").startswith("/"):
                    headers["Location"] = state["prefix"] + headers["location"]
            elif method == "HEAD":
                state["answered"], message = True, {**message, "body": b""}
            await send(message)

        try:
            await self.app(scope, receive, sending)
        except Exception as error:
            if status:
                raise
            await problem_response(error)(scope, receive, sending)
        seconds = time.perf_counter() - begun
        self._seconds.labels(method, getattr(scope.get("route"), "path", "other"), status).observe(seconds)
        # Clients poll, so successful reads would drown everything else.
        level = logging.DEBUG if method in ("GET", "HEAD") and status < 400 else logging.INFO
        fields = {"method": method, "path": scope["path"][:200], "status": status, "ms": round(seconds * 1000, 1)}
        log.log(level, "request", extra={"fields": fields})
