"""Checking the addresses in the settings. No message repeats one, since it may hold a password."""

import re
from urllib.parse import parse_qs, urlsplit

NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"  # of a dataset or a model, which stands in an address

_CERTIFICATE_RULES = ("required", "optional", "none", "CERT_REQUIRED", "CERT_OPTIONAL", "CERT_NONE")


def check_address(url: str) -> None:
    """An unescaped /, # or ? ends the host's part early, and leaves the rest of the password in the path."""
    authority, rest = re.findall(r"^([^/?#]*)(.*)", url.partition("://")[2], re.DOTALL)[0]
    has_port = re.fullmatch(r"(.*@)?(\[.*\]|[^:@]+):\d+", authority)  # then a path may well hold an @
    if ":" in authority.rpartition("]")[2] and re.search(r"@[^/]+:\d+" if has_port else "@", rest):
        raise ValueError("Its password seems to hold /, # or ?. Write those as %2F, %23 and %3F, and @ as %40")
    try:
        urlsplit(url).port  # noqa: B018
    except ValueError:
        raise ValueError(
            "Its host or port cannot be read. In a password, write / as %2F, # as %23 and ? as %3F"
        ) from None


def check_broker(url: str) -> None:
    if "://" not in url:
        raise ValueError("It is not an address. Write it as redis://:password@host:6379/0")
    check_address(url.partition(";")[0])  # a semicolon starts the address to fail over to
    parts = urlsplit(url)
    if parts.scheme in ("redis", "rediss") and ";" not in url and not re.fullmatch(r"/?\d*", parts.path):
        raise ValueError("Its path is not a database's number. In a password, write / as %2F")
    if not set(parse_qs(parts.query).get("ssl_cert_reqs", ())).issubset(_CERTIFICATE_RULES):
        raise ValueError("Its ssl_cert_reqs is not one of required, optional and none")
