"""Fetching the Protezione Civile files from the operator's folder or URL. No request can choose another."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import httpx

from epifit.progress import Progress
from service.problems import ServiceError
from service.settings import Settings

_CONDITIONS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}
_TIMEOUTS_PER_DOWNLOAD = 10  # a source that drips is given up on, as a silent one is


@dataclass(frozen=True)
class Fetched:
    content: bytes | None  # None if the source says that it has not changed
    conditions: dict[str, str]


class _WorthRetrying(Exception):
    pass


def unavailable(cause: str, code: str = "source_unavailable") -> ServiceError:
    remedy = (
        "Check the network and EPIFIT_DPC_SOURCE, then POST /datasets/dpc/refresh. "
        'To try epifit offline, use {"dataset": "demo"}, which is synthetic.'
    )
    return ServiceError(502, code, cause, remedy, "dataset")


def fetch(settings: Settings, path: str, conditions: Mapping[str, str], progress: Progress) -> Fetched:
    """Messages name the file and never the source, whose address may hold a password."""
    source = settings.dpc_source.get_secret_value()
    if not source.lower().startswith(("http://", "https://")):
        try:
            return Fetched((Path(source).expanduser() / path).read_bytes(), {})
        except OSError as error:
            raise unavailable(f"{path} cannot be read from the source folder: {error.strerror}.") from None
    for attempt in range(settings.source_attempts):
        time.sleep(min(0.5 * 2**attempt, 8) if attempt else 0)
        progress(0)
        try:
            return _download(settings, f"{source.rstrip('/')}/{path}", conditions, progress)
        except _WorthRetrying as error:
            reason = str(error)
        except httpx.TimeoutException:
            reason = f"no answer came within {settings.source_timeout_seconds:g} s"
        except (httpx.RemoteProtocolError, httpx.ReadError, httpx.DecodingError):
            reason = "the download was cut short"
        except (httpx.HTTPError, httpx.InvalidURL):
            reason = "the connection failed"
    raise unavailable(f"The source did not give {path} in {settings.source_attempts} attempt(s): {reason}.")


def _download(settings: Settings, url: str, conditions: Mapping[str, str], progress: Progress) -> Fetched:
    timeout, name = settings.source_timeout_seconds, url.rpartition("/")[2]
    deadline = time.monotonic() + _TIMEOUTS_PER_DOWNLOAD * timeout
    with httpx.stream("GET", url, headers=dict(conditions), timeout=timeout, follow_redirects=True) as reply:
        if reply.status_code == 304 and conditions:
            return Fetched(None, dict(conditions))
        if reply.status_code in (408, 429) or reply.status_code >= 500:
            raise _WorthRetrying(f"it answered HTTP {reply.status_code}")
        if reply.status_code != 200:
            raise unavailable(f"The source answered HTTP {reply.status_code} for {name}.")
        content = bytearray()
        for chunk in reply.iter_bytes():
            content += chunk
            progress(0.5)
            if len(content) > settings.max_download_bytes:
                raise unavailable(f"{name} is over the limit max_download_bytes = {settings.max_download_bytes:,}.")
            if time.monotonic() > deadline:
                raise _WorthRetrying("the download was too slow")
        kept = {ask: reply.headers[given] for given, ask in _CONDITIONS.items() if given in reply.headers}
        return Fetched(bytes(content), kept)
