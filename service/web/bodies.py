"""Limits on a request's body, checked while it arrives and before it is parsed."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from epifit.data.io.nesting import check_nesting
from epifit.support.errors import InputError
from service.problems import ServiceError, over_limit
from service.settings import Settings
from service.web.documents import check_values
from service.web.errors import problem_response

_UPLOADS_AT_ONCE = 3  # of the largest size


class BoundedBodies:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self.app, self._settings = app, settings
        self._held: dict[int, int] = {}  # the bytes of each request in hand

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] not in ("POST", "PUT", "PATCH"):
            await self.app(scope, receive, send)
            return
        try:
            await self._pass_on(scope, receive, send)
        finally:
            self._held.pop(id(scope), None)

    async def _pass_on(self, scope: Scope, receive: Receive, send: Send) -> None:
        upload = scope["method"] == "PUT" and scope["path"].startswith("/datasets/")
        try:
            body = await self._read(scope, receive, "max_upload_bytes" if upload else "max_body_bytes")
            if body and not upload:
                check_nesting(body, self._settings, "body")
                check_values(body)
                # Every other body is JSON, and curl -d labels it a form.
                MutableHeaders(scope=scope)["content-type"] = "application/json"
        except (InputError, ServiceError) as error:
            await problem_response(error)(scope, receive, send)
            return
        if body is None:
            return
        unread = [{"type": "http.request", "body": body}]

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        await self.app(scope, replay, send)

    async def _read(self, scope: Scope, receive: Receive, name: str) -> bytes | None:
        """None if the client went away, since half a file must not pass for a whole one."""
        limit = getattr(self._settings, name)
        declared = Headers(scope=scope).get("content-length", "")
        chunks, size = [], 0
        while max(size, int(declared) if declared.isdecimal() else 0) <= limit:
            message = await receive()
            if message["type"] == "http.disconnect":
                return None
            chunks.append(message.get("body", b""))
            size += len(chunks[-1])
            self._held[id(scope)] = size
            if size > self._settings.max_body_bytes and sum(self._held.values()) > _UPLOADS_AT_ONCE * limit:
                cause = f"Uploads of over {_UPLOADS_AT_ONCE * limit:,} bytes in all are in hand."
                raise ServiceError(503, "busy", cause, "Try again shortly.", None, {"Retry-After": "5"})
            if not message.get("more_body") and size <= limit:
                return b"".join(chunks)
        raise over_limit(413, name, limit, "The body's size", "Send less")
