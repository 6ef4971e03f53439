"""An ETag on every successful GET, so that a dashboard that polls downloads only what is new.

All are weak, since the same content is sent with and without gzip.
"""

import hashlib

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send


def etag(content: bytes, prefix: str = "") -> str:
    return f'W/"{prefix}{hashlib.sha256(content).hexdigest()[:24]}"'


def is_held(request: Headers, tag: str) -> bool:
    """Say whether the client has what that tag stands for."""
    known = request.get("if-none-match", "")
    return known == "*" or tag.removeprefix("W/") in known


class ETags:
    """A stream, or a file, brings its own tag. Anything else gets that of its body."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] != "GET":
            await self.app(scope, receive, send)
            return
        asked, unchanged = Headers(scope=scope), False
        held: list[Message] = []

        async def sending(message: Message) -> None:
            nonlocal unchanged
            if message["type"] == "http.response.start" and message["status"] == 200:
                held.append(message)
                return
            if held:
                start = held.pop()
                headers = MutableHeaders(scope=start)
                headers.setdefault("Cache-Control", "no-cache")
                if "etag" not in headers and not message.get("more_body"):
                    headers["ETag"] = etag(message["body"])
                if "etag" in headers and is_held(asked, headers["etag"]):
                    del headers["content-length"], headers["content-type"]
                    start["status"], message = 304, {"type": "http.response.body", "body": b""}
                    unchanged = scope["state"]["answered"] = True  # a stream can stop here
                await send(start)
            elif unchanged:
                return
            await send(message)

        await self.app(scope, receive, sending)
