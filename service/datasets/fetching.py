"""A source's file is fetched here. Messages name the file and never its address, which may hold a password."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import httpx
import tenacity

from epifit.support.progress import Progress
from epifit.support.retry_after import seconds_asked
from service.problems import ServiceError
from service.settings import Settings
from service.sources.listing import File, is_url
from service.support.outbound import UnusableSetting, certificate_fault, client_for, why_no_connection

_CONDITIONS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}
_TIMEOUTS_PER_DOWNLOAD = 10  # a source that drips is given up on, as a silent one is
_PAUSE_GROWTH = 3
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
    backoff = tenacity.wait_exponential(settings.source_pause_seconds, max=_LONGEST_PAUSE, exp_base=_PAUSE_GROWTH)
    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(_WorthRetrying),
        stop=tenacity.stop_after_attempt(settings.source_attempts),
        wait=lambda state: max(backoff(state), getattr(state.outcome and state.outcome.exception(), "after", 0)),
        sleep=lambda seconds: _pause(seconds, progress),
        reraise=True,
    )
    try:
        return retrying(_attempt, settings, file, conditions, progress)
    except _WorthRetrying as error:
        cause = f"The source did not give {file.label} in {settings.source_attempts} attempt(s): {error}."
        raise unavailable(cause) from None


def _attempt(settings: Settings, file: File, conditions: Mapping[str, str], progress: Progress) -> Fetched:
    """Download the file, and say in words what went wrong, and whether another attempt may do better."""
    progress(0)
    try:
        return _download(settings, file, conditions, progress)
    except httpx.TimeoutException:
        raise _WorthRetrying(f"no answer came within {settings.source_timeout_seconds:g} s") from None
    except (httpx.RemoteProtocolError, httpx.ReadError, httpx.DecodingError):
        raise _WorthRetrying("the download was cut short") from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        if fault := certificate_fault(error):
            raise unavailable(f"The certificate of the source of {file.label} was not accepted: {fault}") from None
        raise _WorthRetrying(why_no_connection(error)) from None
    except UnusableSetting as error:
        raise unavailable(str(error)) from None


def _pause(seconds: float, progress: Progress) -> None:
    """Wait in short sleeps, so that the job can be cancelled."""
    until = time.monotonic() + seconds
    progress(0)
    while (left := until - time.monotonic()) > 0:
        time.sleep(min(left, 0.1))
        progress(0)


def _download(settings: Settings, file: File, conditions: Mapping[str, str], progress: Progress) -> Fetched:
    timeout, url = settings.source_timeout_seconds, httpx.URL(file.address)
    deadline = time.monotonic() + _TIMEOUTS_PER_DOWNLOAD * timeout
    client = client_for(httpx.Client, timeout=timeout, follow_redirects=True)
    with client, client.stream("GET", url, headers=dict(conditions)) as reply:
        if reply.status_code == 304 and conditions:
            return Fetched(None, dict(conditions))
        asked, said = seconds_asked(reply.headers), f"it answered HTTP {reply.status_code}"
        if reply.status_code in (408, 429) or reply.is_server_error or (reply.status_code == 403 and asked is not None):
            if asked and asked > _LONGEST_PAUSE:
                raise unavailable(f"The source did not give {file.label}: {said}, and asked to wait {asked:,.0f} s.")
            raise _WorthRetrying(said, asked or 0)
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
