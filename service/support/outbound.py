"""Another host is reached through the proxy, and with the certificates, that the environment names.

No message holds an address, which may have a password in it.
"""

import os
import ssl
from collections.abc import Iterator
from functools import cache
from typing import Any, TypeVar

import httpx

Client = TypeVar("Client", httpx.Client, httpx.AsyncClient)


class UnusableSetting(Exception):
    """Its text is a sentence that names the variable."""


def client_for(kind: type[Client], **options: Any) -> Client:
    """Make a client. httpx reads the proxies and the certificates from the environment."""
    try:
        return kind(verify=_authorities(os.getenv("SSL_CERT_FILE"), os.getenv("SSL_CERT_DIR")), **options)
    except (ValueError, httpx.InvalidURL):
        raise UnusableSetting("ALL_PROXY, HTTPS_PROXY, HTTP_PROXY or NO_PROXY cannot be read.") from None
    except OSError as error:
        raise UnusableSetting(f"The certificates that SSL_CERT_FILE names cannot be read: {error.strerror}.") from None


@cache
def _authorities(*_settings: str | None) -> ssl.SSLContext:
    """Load the trusted certificates once for those settings, since that takes longer than most requests."""
    return httpx.create_ssl_context()


def certificate_fault(error: BaseException) -> str | None:
    """Say why the host's certificate was refused, if that is what went wrong."""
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
