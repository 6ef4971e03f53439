"""Limits on a request's body, checked while it arrives and before it is parsed."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from epifit.data.nesting import check_nesting
from epifit.errors import InputError
from service.problems import ServiceError, over_limit
from service.settings import Settings
from service.web.errors import problem_response


class BoundedBodies:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self.app, self._settings = app, settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] not in ("POST", "PUT", "PATCH"):
            await self.app(scope, receive, send)
            return
        upload = scope["method"] == "PUT" and scope["path"].startswith("/datasets/")
        try:
            body = await self._read(scope, receive, "max_upload_bytes" if upload else "max_body_bytes")
            if body and not upload:
                check_nesting(body, self._settings, "body")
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
            if not message.get("more_body") and size <= limit:
                return b"".join(chunks)
        raise over_limit(413, name, limit, "The body's size", "Send less")
