"""Reaching another host through the proxy, and with the certificates, that the environment names.

No message holds an address, which may have a password in it.
"""

import os
import ssl
import urllib.request
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, TypeVar

import httpx

Client = TypeVar("Client", httpx.Client, httpx.AsyncClient)


class UnusableSetting(Exception):
    """Its text is a sentence that names the variable."""


def client_for(kind: type[Client], url: httpx.URL, **options: Any) -> Client:
    """Only the proxy that this address needs is looked at."""
    proxies = {} if urllib.request.proxy_bypass(url.host) else urllib.request.getproxies()
    proxy = proxies.get(url.scheme) or proxies.get("all")
    names = [os.environ.get(name) or None for name in ("SSL_CERT_FILE", "SSL_CERT_DIR")]
    trust = _trust(*names) if url.scheme == "https" else _trust_if_redirected(*names)
    try:
        proxy = proxy and (proxy if "://" in proxy else f"http://{proxy}")
        return kind(proxy=proxy, verify=trust, trust_env=False, **options)
    except (ImportError, ValueError, httpx.InvalidURL):
        raise UnusableSetting(
            "The proxy in ALL_PROXY, HTTPS_PROXY or HTTP_PROXY cannot be used. "
            "A SOCKS proxy needs `pip install socksio`."
        ) from None


def certificate_fault(error: BaseException) -> str | None:
    """Why the host's certificate was refused, if that is what went wrong."""
    for inner in _causes(error):
        if isinstance(inner, ssl.SSLCertVerificationError):
            return f"{inner.verify_message}. To trust another authority, set SSL_CERT_FILE."
    return None


def why_no_connection(error: BaseException) -> str:
    for inner in _causes(error):
        if isinstance(inner, ConnectionError) and inner.errno:  # whose own text can name the address
            return f"the connection failed ({os.strerror(inner.errno)})"
        if isinstance(inner, OSError) and inner.strerror:
            return f"the connection failed ({inner.strerror.partition(' (')[0]})"
    return "the proxy refused the connection" if isinstance(error, httpx.ProxyError) else "the connection failed"


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__ or error.__context__


@lru_cache(maxsize=4)
def _trust(file: str | None, folder: str | None) -> ssl.SSLContext:
    try:
        return (
            ssl.create_default_context(cafile=file, capath=folder)
            if file or folder
            else httpx.create_ssl_context(trust_env=False)
        )
    except OSError as error:
        raise UnusableSetting(f"The certificates that SSL_CERT_FILE names cannot be read: {error.strerror}.") from None


def _trust_if_redirected(file: str | None, folder: str | None) -> ssl.SSLContext:
    """Plain HTTP needs no certificates, so a mistake in naming them shows only once it leads to HTTPS."""
    try:
        return _trust(file, folder)
    except UnusableSetting:
        return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # which trusts nobody
