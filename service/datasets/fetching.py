"""Fetching a source's file. Messages name the file and never its address, which may hold a password."""

import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from pathlib import Path

import httpx

from epifit.support.progress import Progress
from service.problems import ServiceError
from service.settings import Settings
from service.sources.listing import File, is_url
from service.support.outbound import UnusableSetting, certificate_fault, client_for, why_no_connection

_CONDITIONS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}
_TIMEOUTS_PER_DOWNLOAD = 10  # a source that drips is given up on, as a silent one is
_LONGEST_PAUSE = 120  # seconds; a worker is not held for longer, and a schedule tries again by itself


@dataclass(frozen=True)
class Fetched:
    content: bytes | None  # None if the source says that it has not changed
    conditions: dict[str, str]


class _WorthRetrying(Exception):
    def __init__(self, reason: str, after: float = 0) -> None:
        super().__init__(reason)
        self.after = after


def unavailable(cause: str) -> ServiceError:
    remedy = (
        "Check the network, and EPIFIT_DPC_SOURCE or EPIFIT_SOURCES. Then POST /datasets/NAME/refresh. "
        'To try epifit offline, use {"dataset": "demo"}, which is synthetic.'
    )
    return ServiceError(502, "source_unavailable", cause, remedy, "dataset")


def fetch(settings: Settings, file: File, conditions: Mapping[str, str], progress: Progress) -> Fetched:
    if not is_url(file.address):
        try:
            _check_size(settings, file, Path(file.address).stat().st_size)
            return Fetched(Path(file.address).read_bytes(), {})
        except OSError as error:
            raise unavailable(f"{file.label} cannot be read from the source folder: {error.strerror}.") from None
    asked = 0.0
    for attempt in range(settings.source_attempts):
        _pause(
            max(asked, min(settings.source_pause_seconds * 3 ** (attempt - 1), _LONGEST_PAUSE)) if attempt else 0,
            progress,
        )
        try:
            return _download(settings, file, conditions, progress)
        except _WorthRetrying as error:
            reason, asked = str(error), error.after
            if asked > _LONGEST_PAUSE:
                raise unavailable(
                    f"The source did not give {file.label}: {reason}, and asked to wait {asked:,.0f} s."
                ) from None
        except httpx.TimeoutException:
            reason = f"no answer came within {settings.source_timeout_seconds:g} s"
        except (httpx.RemoteProtocolError, httpx.ReadError, httpx.DecodingError):
            reason = "the download was cut short"
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            if fault := certificate_fault(error):
                raise unavailable(f"The certificate of the source of {file.label} was not accepted: {fault}") from None
            reason = why_no_connection(error)
        except UnusableSetting as error:
            raise unavailable(str(error)) from None
    raise unavailable(f"The source did not give {file.label} in {settings.source_attempts} attempt(s): {reason}.")


def _pause(seconds: float, progress: Progress) -> None:
    """In short sleeps, so that the job can be cancelled."""
    until = time.monotonic() + seconds
    progress(0)
    while (left := until - time.monotonic()) > 0:
        time.sleep(min(left, 0.1))
        progress(0)


def _download(settings: Settings, file: File, conditions: Mapping[str, str], progress: Progress) -> Fetched:
    timeout, url = settings.source_timeout_seconds, httpx.URL(file.address)
    deadline = time.monotonic() + _TIMEOUTS_PER_DOWNLOAD * timeout
    client = client_for(httpx.Client, url, timeout=timeout, follow_redirects=True)
    with client, client.stream("GET", url, headers=dict(conditions)) as reply:
        if reply.status_code == 304 and conditions:
            return Fetched(None, dict(conditions))
        asked = reply.headers.get("retry-after", "")
        if reply.status_code in (408, 429) or reply.status_code >= 500 or (reply.status_code == 403 and asked):
            raise _WorthRetrying(f"it answered HTTP {reply.status_code}", _seconds(asked))
        if reply.status_code != 200:
            raise unavailable(f"The source answered HTTP {reply.status_code} for {file.label}.")
        content = bytearray()
        for chunk in reply.iter_bytes():
            content += chunk
            progress(0.5)
            _check_size(settings, file, len(content))
            if time.monotonic() > deadline:
                raise _WorthRetrying("the download was too slow")
        kept = {ask: reply.headers[given] for given, ask in _CONDITIONS.items() if given in reply.headers}
        return Fetched(bytes(content), kept)


def _check_size(settings: Settings, file: File, size: int) -> None:
    if size > settings.max_download_bytes:
        raise unavailable(f"{file.label} is over the limit max_download_bytes = {settings.max_download_bytes:,}.")


def _seconds(retry_after: str) -> float:
    """It is a number of seconds, or a date."""
    with suppress(ValueError, OverflowError):
        return (
            float(int(retry_after))
            if retry_after.isdigit()
            else parsedate_to_datetime(retry_after).timestamp() - time.time()
        )
    return 0
