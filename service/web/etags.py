"""An ETag on every successful GET, so that a dashboard that polls downloads only what is new."""

import hashlib

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class ETags:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] != "GET":
            await self.app(scope, receive, send)
            return
        held: list[Message] = []

        async def sending(message: Message) -> None:
            if message["type"] == "http.response.start" and message["status"] == 200:
                headers = MutableHeaders(scope=message)
                headers.setdefault("Cache-Control", "no-cache")
                if "etag" not in headers:  # files bring their own
                    held.append(message)
                    return
            if held and not message.get("more_body"):
                # Weak, since the same content is sent with and without gzip.
                tag = f'"{hashlib.sha256(message["body"]).hexdigest()[:24]}"'
                headers = MutableHeaders(scope=held[0])
                headers["ETag"] = f"W/{tag}"
                known = Headers(scope=scope).get("if-none-match", "")
                if tag in known or known == "*":
                    held[0]["status"], message["body"] = 304, b""
                    del headers["content-length"], headers["content-type"]
            if held:
                await send(held.pop())
            await send(message)

        await self.app(scope, receive, sending)
