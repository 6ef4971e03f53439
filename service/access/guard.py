"""Deciding whether a request gets in.

With keys, a bearer token decides. With none, the service trusts the machine that it runs on, so it
must keep out web pages in that machine's browser: by Origin, and by Host against DNS rebinding.
"""

import ipaddress
import re

import sqlalchemy as sa
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from epifit.support.errors import quote
from service.access import keys
from service.access.rate import RateLimit
from service.problems import ServiceError
from service.store.database import TROUBLE, Record
from service.web.context import AppContext
from service.web.deadline import ask
from service.web.errors import problem_response

_NO_DATA = re.compile(r"/|/docs|/openapi\.json|/health/(live|ready)|/(static|vendor)/.*")
_STORES_NOTHING = re.compile(r"/simulations|/calibrations/[^/]+/scenarios")
_FORWARDING = re.compile(r"forwarded|via|x-forwarded-.*|x-real-ip|cf-connecting-ip|true-client-ip")
_SAFE = ("GET", "HEAD", "OPTIONS")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Guard:
    def __init__(self, app: ASGIApp, context: AppContext) -> None:
        self.app, self._engine, self._settings = app, context.engine, context.settings
        self._rate = RateLimit(context.settings.max_requests_per_minute)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            try:
                scope.setdefault("state", {})["caller"] = await self._admit(scope)
            except (ServiceError, *TROUBLE) as error:
                await problem_response(error)(scope, receive, send)
                return
        await self.app(scope, receive, send)

    async def _admit(self, scope: Scope) -> str:
        """The caller's key id, or a dash."""
        headers, method, path = Headers(scope=scope), scope["method"], scope["path"]
        stranger = self._stranger(headers, method) or self._forwarded(scope, headers)
        public = method in _SAFE and bool(_NO_DATA.fullmatch(path))
        if public and (not stranger or self._settings.require_key):
            return "-"
        scheme, _, token = headers.get("authorization", "").partition(" ")
        token = token.strip() if scheme.lower() == "bearer" else ""
        try:
            keyed, key = await ask(self._engine, lambda db: self._look_up(db, token))
        except TROUBLE:
            if path.startswith("/health/"):  # a probe from another machine must still learn what is wrong
                return "-"
            raise
        if not public:
            self._rate.spend(key.id if key else (scope.get("client") or ("-",))[0])
        if not keyed and stranger:
            raise stranger
        if not keyed or public or (not token and method in _SAFE and self._settings.public_read):
            return "-"
        if key is None:
            cause = "The API key is not known, or has been revoked." if token else "This service needs an API key."
            remedy = "Send Authorization: Bearer KEY. The operator makes a key with `epifit keys create`."
            raise ServiceError(401, "unauthorized", cause, remedy, "Authorization", {"WWW-Authenticate": "Bearer"})
        if key.scope != "write" and method not in _SAFE and not _STORES_NOTHING.fullmatch(path):
            raise ServiceError(403, "read_only_key", "This key can only read.", "Use a write key.", "Authorization")
        return key.id

    def _look_up(self, db: sa.Connection, token: str) -> tuple[bool, Record | None]:
        key = keys.find(db, token) if token else None
        return key is not None or self._settings.require_key or keys.any_made(db), key

    def _stranger(self, headers: Headers, method: str) -> ServiceError | None:
        """The refusal that this request gets if the service has no keys."""
        settings, host, origin = self._settings, headers.get("host", ""), headers.get("origin")
        name = re.sub(r":\d+$", "", host).lower()
        if not (
            is_loopback(name)
            or name in settings.allowed_hosts
            or (settings.allow_no_key and not settings.allowed_hosts)
        ):
            cause = f"With no API keys, the service answers only on loopback, and not as {quote(host)}."
            return ServiceError(403, "foreign_host", cause, "Make a key, or list it in EPIFIT_ALLOWED_HOSTS.", "Host")
        welcome = (None, f"http://{host}", f"https://{host}", *(each for each in settings.cors_origins if each != "*"))
        if origin not in welcome and not ("*" in settings.cors_origins and method in _SAFE):
            cause = f"With no API keys, the service takes no requests from pages at {quote(origin)}."
            return ServiceError(403, "foreign_origin", cause, "List it in EPIFIT_CORS_ORIGINS.", "Origin")
        return None

    def _forwarded(self, scope: Scope, headers: Headers) -> ServiceError | None:
        """A proxy on this machine makes anyone look local. By default nginx adds no header, but speaks HTTP/1.0."""
        sign = next((name for name in headers if _FORWARDING.fullmatch(name)), None)
        allowed = self._settings.allow_forwarded or self._settings.allow_no_key or scope["path"].startswith("/health/")
        if allowed or not (sign or scope.get("http_version") == "1.0"):
            return None
        cause = (
            f"With no API keys, the service takes no requests through a proxy, which {quote(sign or 'HTTP/1.0')} shows."
        )
        remedy = (
            "Behind a proxy, set EPIFIT_REQUIRE_KEY=true and make a key. "
            "If the proxy itself keeps strangers out, set EPIFIT_ALLOW_FORWARDED=true."
        )
        return ServiceError(403, "forwarded", cause, remedy)
