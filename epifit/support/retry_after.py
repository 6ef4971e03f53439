"""A server that is busy says in the header Retry-After when to ask again."""

import time
from collections.abc import Mapping
from email.utils import parsedate_to_datetime


def seconds_asked(headers: Mapping[str, str]) -> float | None:
    """Read the seconds, or the date, that RFC 9110 allows there."""
    header = headers.get("retry-after", "")
    if header.isascii() and header.isdecimal():
        return float(header)
    try:
        return max(parsedate_to_datetime(header).timestamp() - time.time(), 0)
    except (ValueError, OverflowError):
        return None
